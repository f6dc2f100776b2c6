"""A page's state, its link, and the compute thread."""
