"""Files straight from an instrument."""
