"""The points of a fit, from users' files."""
