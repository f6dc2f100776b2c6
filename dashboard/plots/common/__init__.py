"""Plots for every kind of study."""
