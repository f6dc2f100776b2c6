"""The steps of a calculation with a study's own numbers, for a reader who wants to check it by hand."""
