"""The frame, the home page, and a folder for each kind of study."""
