"""The steps of a working: words, equations and labelled matrices."""

from typing import TypeAlias

Step: TypeAlias = str
