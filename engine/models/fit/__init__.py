"""Fits and transformations with errors in both frames (Shen et al. 2011; Rofatto et al. 2019)."""
