"""The one thing in a study's tables that is no plain value."""


class Held:
    """An object of the user's own program, such as a function. No file, link or upload can make one."""
