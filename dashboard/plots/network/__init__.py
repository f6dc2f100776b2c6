"""Plots of networks."""
