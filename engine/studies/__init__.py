"""A study and all that runs it: once, over a grid, for a plan, or on a cluster."""
