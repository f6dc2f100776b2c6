"""A network before the fieldwork: whether it meets a tolerance, and which sights would help."""
