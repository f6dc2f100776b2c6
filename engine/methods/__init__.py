"""Methods say how uncertain the outputs of any model are."""
