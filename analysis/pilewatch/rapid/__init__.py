"""Rapid load tests (ISO 22477-10, annex A)."""
