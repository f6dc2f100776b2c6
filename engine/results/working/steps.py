"""The steps of a working: headings, words, equations, labelled matrices and tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from .symbols import Marked


@dataclass(frozen=True)
class Heading:
    title: str


@dataclass(frozen=True)
class Equation:
    sides: Sequence[Marked]  # all are equal


@dataclass(frozen=True)
class Matrix:
    name: Marked  # what stands before its equals sign
    rows: Sequence[Marked]  # their labels
    columns: Sequence[Marked]  # a vector has none
    cells: Sequence[Sequence[Marked]]
    is_diagonal: bool = False  # and its one column holds the diagonal


@dataclass(frozen=True)
class Listing:
    """A table. Each row starts with its name."""

    header: Sequence[Marked]
    rows: Sequence[Sequence[Marked]]


Step: TypeAlias = str | Marked | Heading | Equation | Matrix | Listing
"""A string or a `Marked` is a paragraph."""


def equal(*sides: Marked) -> Equation:
    """A side that would repeat the one before it is left out."""
    return Equation([side for k, side in enumerate(sides) if not k or side.plain != sides[k - 1].plain])
