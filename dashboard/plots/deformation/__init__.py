"""The plots of a comparison of two epochs."""
