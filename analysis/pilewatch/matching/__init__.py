"""Signal matching (ISO 22477-4, annex E)."""
