"""Two epochs of a network, and the displacements of its points between them."""
