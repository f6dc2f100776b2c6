"""The page of a deformation study."""
