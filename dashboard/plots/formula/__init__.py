"""Plots of formula studies."""
