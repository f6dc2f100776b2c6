"""Pictures of what is measured, and of Monte Carlo at work."""
