"""Dynamic impact tests (ISO 22477-4, annex D; OP-027)."""
