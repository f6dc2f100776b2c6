"""What the plots of a network share: the point on show, the way the axes lie, and ellipses."""

from dataclasses import dataclass

import numpy as np
from bokeh.plotting import figure as Figure

from ....engine.core.angles import COMPASS
from ....engine.core.arrays import Floats
from ....engine.studies.study import Result
from ..style import literal

MM = 1e3


@dataclass(frozen=True)
class Subject:
    """A point, or the vector of a tie."""

    name: str
    outputs: dict[int, str]  # by axis, 0 to 2, as far as it has them
    is_tie: bool

    @classmethod
    def of(cls, result: Result, output: str) -> "Subject":
        """An estimated parameter belongs to no point, so the first one stands in."""
        shown = result.output(output)
        name = shown.subject or next(iter(result.subjects))
        names = result.subjects[name]
        return cls(name, {k: names[axis] for k, axis in enumerate("xyz") if axis in names}, bool(shown.start))

    def rows(self, result: Result) -> list[int]:
        return [result.row(name) for name in self.outputs.values()]

    def letter(self, axis: int) -> str:
        return ("d" if self.is_tie else "") + "xyz"[axis]

    def title(self, words: str) -> str:
        return literal(f"{self.name}: {words}")


@dataclass(frozen=True)
class Plan:
    """Which of x and y runs across the screen and which up it, so that north is at the top."""

    axes: str

    @property
    def order(self) -> list[int]:
        return [0, 1] if self.axes[0] in "ew" else [1, 0]

    @property
    def signs(self) -> Floats:
        """−1 for an axis that runs left or down."""
        return np.array([-1.0 if letter in self.axes else 1.0 for letter in "ws"])

    def label(self, axis: int) -> str:
        return f"({COMPASS[self.axes[axis]]})" if axis < 2 else "(up)"

    def orient(self, plot: Figure) -> None:
        plot.x_range.flipped, plot.y_range.flipped = "w" in self.axes, "s" in self.axes

    def lay_out(self, plot: Figure) -> None:
        """As a map in metres."""
        self.orient(plot)
        for drawn, axis in zip(plot.axis, self.order, strict=True):
            drawn.axis_label, drawn.ticker.desired_num_ticks = f"{'xy'[axis]} {self.label(axis)} [m]", 4
