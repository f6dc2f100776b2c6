"""What equations, shapes and conditions add to a result."""
