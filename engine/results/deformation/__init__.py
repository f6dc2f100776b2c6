"""What a comparison of two epochs adds to a result."""
