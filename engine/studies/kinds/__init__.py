"""One module for each kind of study, with its KEYS, `embed` for its files, `build` for its model, and `details`."""
