"""From a test result to a design value."""
