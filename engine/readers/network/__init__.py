"""A survey, from users' files."""
