"""What the stages of a chain add to a result."""
