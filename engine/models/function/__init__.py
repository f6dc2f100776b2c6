"""A Python function: traced into formulas where that can be done, and otherwise called."""
