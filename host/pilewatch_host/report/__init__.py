"""The test report of clause 7 of ISO 22477-4 and ISO 22477-10."""
