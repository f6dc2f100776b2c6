"""Widgets, and how they bind to a study."""
