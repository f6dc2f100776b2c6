"""The page of a study that calls a Python function."""
