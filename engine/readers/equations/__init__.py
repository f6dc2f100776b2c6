"""The tables of a fit by equations or of a shape, and the conditions of a formula study."""
