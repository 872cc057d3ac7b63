"""Open formats out of an archive."""
