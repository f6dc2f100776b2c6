"""The names of a fit's columns, and what each of them holds."""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from .equations import GENERAL, MOST_PREDICTORS, TRANSFORMATIONS

MOST_POINTS = 100_000


class Columns(NamedTuple):
    source: tuple[str, ...]  # the coordinates in each frame
    target: tuple[str, ...]
    correlations: dict[str, tuple[int, int]]  # the two of a point's coordinates that each such column links

    @property
    def coordinates(self) -> tuple[str, ...]:
        return self.source + self.target

    @property
    def numbers(self) -> tuple[str, ...]:
        """Every column that holds numbers."""
        sigmas, radii = ([f"{kind}_{name}" for name in self.coordinates] for kind in ("sigma", "radius"))
        return (*self.coordinates, *sigmas, *self.correlations, *radii)

    @property
    def known(self) -> tuple[str, ...]:
        return ("name", *self.numbers, "enable")

    @property
    def of_further(self) -> "Columns":
        """The columns of points that have source coordinates alone."""
        in_source = {name: pair for name, pair in self.correlations.items() if max(pair) < len(self.source)}
        return Columns(self.source, (), in_source)


@lru_cache(64)
def columns_of(model: str, predictors: int = 1) -> Columns:
    if model in TRANSFORMATIONS:
        axes = "xyz" if model == "helmert3d" else "xy"
        correlations = {
            f"rho_{frame}_{axes[i]}{axes[j]}": (start + i, start + j)
            for frame, start in (("source", 0), ("target", len(axes)))
            for i, j in combinations(range(len(axes)), 2)
        }
        return Columns(tuple(f"source_{a}" for a in axes), tuple(f"target_{a}" for a in axes), correlations)
    if model in ("linear", GENERAL):
        return Columns(tuple(f"x{k + 1}" for k in range(predictors)), ("y",), {})
    return Columns(("x",), ("y",), {"rho_xy": (0, 1)})


def count_predictors(names: Iterable[str]) -> int:
    """How many of x1, x2, … are among `names`; at least one."""
    return min(max(sum(bool(re.fullmatch(r"x\d+", name)) for name in names), 1), MOST_PREDICTORS)


def frame_of(role: str) -> str:
    """The frame whose unit a column has. A curve's y is its target."""
    return "target" if "target" in role or (role.split("_")[-1] == "y" and "source" not in role) else "source"
