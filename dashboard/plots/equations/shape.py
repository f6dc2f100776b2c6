"""A fitted shape, flat on the page, with its residuals enlarged."""

from typing import NamedTuple

import numpy as np
from bokeh.models import PrintfTickFormatter

from ....engine.core.arrays import Floats
from ....engine.models.equations.model import EquationFit
from ....engine.models.equations.shapes import principal_axes
from ....engine.quantities.ellipses import enlargement
from ....engine.results.equations.details import model_of
from ....engine.studies.study import Result
from ..fit.parts import ESTIMATORS, WithPoints
from ..maps import Bounds
from ..style import new_figure, source
from .parts import Marks, all_rows


class _Flat(NamedTuple):
    """In metres, with a row for each point."""

    feet: Floats  # on the shape
    outwards: Floats  # the direction in which a residual is drawn
    distances: Floats
    outline: Floats
    labels: tuple[str, str]
    view: str


def _across(axis: Floats) -> Floats:
    """Two directions square to it. They lie as near to x and y as they can, or else are level and up."""
    first = np.cross([0, 1, 0] if abs(axis[2]) > 0.7 else [0, 0, 1], axis)
    first /= np.linalg.norm(first)
    return np.array([first, np.cross(axis, first)])


def _flat(fit: EquationFit, points: Floats) -> _Flat:
    values = {output.name: output.value for output in fit.outputs}
    centre = np.array([values[one.name] for one in fit.variables])
    away, shift, labels, view = points - centre, centre, ("x [m]", "y [m]"), ""
    if fit.shape == "sphere":
        # Each point is turned about the middle of the scanned cap, into one plane.
        middle = away[fit.rows].mean(axis=0)
        middle = middle / np.linalg.norm(middle) if middle.any() else np.array([0.0, 0.0, 1.0])
        up = away @ middle
        aside = away - np.outer(up, middle)
        sides = np.where(aside @ principal_axes(aside[fit.rows])[1][0] < 0, -1, 1)
        away, shift = np.column_stack([sides * np.linalg.norm(aside, axis=1), up]), np.zeros(2)
        labels, view = ("aside from the centre [m]", "towards the points [m]"), ", in section"
    elif fit.shape != "circle":
        axis = np.array([values[name] for name in ("nx", "ny", "nz")])
        heights, away, shift = away @ axis, away @ _across(axis).T, np.zeros(2)
        labels = ("towards x [m]", "towards y [m]") if abs(axis[2]) > 0.7 else ("level [m]", "upwards [m]")
        view = ", along the axis"
        if fit.shape == "plane":
            return _Flat(away, np.array([0.0, 1.0]), heights, np.zeros((0, 2)), labels, ", drawn upwards")
    reach = np.linalg.norm(away, axis=1)
    outwards = away / np.where(reach > 0, reach, 1.0)[:, None]
    middle = np.arctan2(*outwards[fit.rows].sum(axis=0)[::-1])
    turns = np.angle((outwards[fit.rows] @ [1, 1j]) * np.exp(-1j * middle))
    ends = np.array([turns.min(), turns.max()]) + 0.08 * np.ptp(turns) * np.array([-1, 1])
    angles = middle + (np.linspace(ends[0], ends[1], 241) if np.ptp(ends) < 2.5 else np.linspace(-np.pi, np.pi, 241))
    outline = shift + values["radius"] * np.column_stack([np.cos(angles), np.sin(angles)])
    return _Flat(shift + values["radius"] * outwards, outwards, reach - values["radius"], outline, labels, view)


def _rises(flat: _Flat, extent: float) -> tuple[Floats, Floats]:
    """Of the feet and the outline from its chord, if it is so flat an arc that it would look straight. Else zeros."""
    if len(outline := flat.outline):
        middle = (outline[0] + outline[-1]) / 2
        rise = outline[len(outline) // 2] - middle
        if 0 < (height := np.linalg.norm(rise)) < 0.02 * extent:
            onto = np.outer(rise, rise) / height**2
            return np.nan_to_num((flat.feet - middle) @ onto), (outline - middle) @ onto
    return np.zeros_like(flat.feet), np.zeros_like(outline)


def centre_outputs(result: Result) -> tuple[str, str]:
    """The two that tell where a shape lies: its centre across its axis, or a plane's normal."""
    outputs = result.outputs
    steepest = max("xyz", key=lambda axis: abs(outputs[f"n{axis}"]["value"])) if "nx" in outputs else "z"
    first, second = (f"n{axis}" if model_of(result).shape == "plane" else axis for axis in "xyz" if axis != steepest)
    return first, second


class ShapePlot(WithPoints):
    def __init__(self) -> None:
        self.figure = plot = new_figure("")
        self._bounds, self._factor, self._outline = Bounds(plot), 0.0, source("x", "y")
        plot.line("x", "y", source=self._outline, color=ESTIMATORS["wtls"][0], width=2.5, name="outline")
        self._marks = Marks(plot)
        for axis in plot.axis:
            axis.formatter, axis.ticker.desired_num_ticks = PrintfTickFormatter(format="%.10g"), 4

    def draw(self, result: Result) -> None:
        fit = model_of(result)
        flat = _flat(fit, all_rows(fit, result.study.spec))
        extent = float(np.ptp(np.vstack([flat.feet[fit.rows], flat.outline]), axis=0).max())
        largest = max(float(abs(flat.distances[fit.rows]).max()), 1e-9 * extent)
        feet, outline, (rises, outline_rises) = flat.feet, flat.outline, _rises(flat, extent)
        largest = max(largest, float(np.linalg.norm(outline_rises, axis=1).max(initial=0.0)) / 2)
        self._factor = enlargement(largest, 0.12 * extent, self._factor)
        feet, outline = feet + (self._factor - 1) * rises, outline + (self._factor - 1) * outline_rises
        # A blunder that is switched off must stay in reach of a click.
        lengths = (self._factor * flat.distances).clip(-0.25 * extent, 0.25 * extent)
        self.places, self.reach = feet + lengths[:, None] * flat.outwards, np.full(2, 0.04 * extent)
        self._marks.draw(fit, result, self.places, feet[fit.rows], named=True)
        self._outline.data = {"x": outline[:, 0], "y": outline[:, 1]}
        self.figure.title.text = (
            f"Residuals{' and the rise of the arc' if rises.any() else ''} × {self._factor:,.10g}{flat.view}"
        )
        for axis, label in zip(self.figure.axis, flat.labels, strict=True):
            axis.axis_label = label
        self._bounds.follow(self.places, feet[fit.rows], outline)
