"""Trials and proven ranges of a formula."""
