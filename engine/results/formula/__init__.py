"""What a formula adds to a result."""
