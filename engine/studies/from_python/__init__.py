"""Studies from Python objects, without a study file."""
