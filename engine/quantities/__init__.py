"""Numbers, units and what is uncertain about them."""
