"""Plots of a fit by equations, or of a shape."""
