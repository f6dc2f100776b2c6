"""Models map errors to outputs: a formula, a fit or a network."""
