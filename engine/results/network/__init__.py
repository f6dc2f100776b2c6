"""What a network adds to a result."""
