"""Results built on results: a study that goes on in stages."""
