"""The page of a formula study."""
