"""Trials of a network, adjusted again in vector lanes."""
