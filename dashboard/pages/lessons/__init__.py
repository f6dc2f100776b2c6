"""Lessons: the strip that plays their steps, and their export."""
