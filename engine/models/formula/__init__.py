"""Formulas: text is parsed into a graph, which gives trials, exact derivatives and proven ranges."""
