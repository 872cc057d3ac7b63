"""Tables and limits of ISO 22477-4, ISO 22477-10 and OP-027."""
