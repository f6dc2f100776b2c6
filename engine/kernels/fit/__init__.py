"""Trials of a fit, solved again in vector lanes."""
