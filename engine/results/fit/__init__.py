"""What a fit adds to a result."""
