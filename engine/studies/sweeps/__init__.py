"""A study over a grid of settings."""
