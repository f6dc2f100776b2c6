"""A transformation's points in the target frame, with their residuals and error ellipses."""

import math
from collections.abc import Mapping

import numpy as np
from bokeh.models import PrintfTickFormatter

from ....engine.core.arrays import Floats
from ....engine.models.fit.points import diagonal_blocks
from ....engine.models.least_squares import ellipse_factor
from ....engine.quantities.ellipses import enlargement
from ....engine.quantities.rounding import percent
from ....engine.readers.tables.headings import read_heading
from ....engine.results.fit.records import details_of, fit_of
from ....engine.results.tables import labelled
from ....engine.studies.study import Result
from ..lettering import Labels
from ..maps import Bounds
from ..style import ALARM, COLOURS, INK, literal, new_figure, numbers, source, style_legend
from .parts import FRAME_COLOURS, WithPoints, all_rows, ellipses_at


def _arrows(starts: Floats, vectors: Floats) -> dict[str, Floats]:
    ends, length = starts + vectors, np.hypot(*vectors.T)
    heads = {"angle": np.arctan2(vectors[:, 1], vectors[:, 0]) - math.pi / 2, "head": np.where(length > 0, 9.0, 0.0)}
    return {"x0": starts[:, 0], "y0": starts[:, 1], "x1": ends[:, 0], "y1": ends[:, 1], **heads}


def _compass(taken: Mapping[str, str], frame: str) -> list[str]:
    """Where the frame's x and y point, by the headings of their columns; "" for both if these do not say."""
    said = [" ".join(read_heading(str(taken.get(f"{frame}_{axis}", ""))).axes) for axis in "xy"]
    return said if sorted(said) == ["east", "north"] else ["", ""]


def _order(taken: Mapping[str, str], slope: Floats) -> list[int]:
    """The target's axes that run to the right and upwards, so that the map is no mirror image of the ground."""
    target, other = _compass(taken, "target")[0], _compass(taken, "source")[0]
    swapped = target == "north" if target else bool(other) and (other == "north") == (np.linalg.det(slope[:, :2]) > 0)
    return [1, 0] if swapped else [0, 1]


class Map(WithPoints):
    def __init__(self) -> None:
        self.figure = plot = new_figure("")
        self._bounds, self._factor = Bounds(plot), 0.0
        self._points = source("x", "y", "name", "marker", "colour")
        self._ellipses = {key: source("x", "y") for key in ("target", "source", "further")}
        self._vectors = {frame: source("x0", "y0", "x1", "y1", "angle", "head") for frame in ("target", "source")}
        for frame, arrows in self._vectors.items():
            style = {"color": FRAME_COLOURS[frame], "legend_label": frame}
            plot.line("x", "y", source=self._ellipses[frame], width=1.5, name=f"{frame} ellipses", **style)
            plot.segment("x0", "y0", "x1", "y1", source=arrows, line_width=2.5, name=f"{frame} residuals", **style)
            plot.scatter("x1", "y1", source=arrows, marker="triangle", angle="angle", size="head", color=style["color"])
        plot.line(
            "x", "y", source=self._ellipses["further"], width=2, color=COLOURS["vpl1"], legend_label="transformed"
        )
        plot.scatter(
            "x", "y", source=self._points, marker="marker", color="colour", size=8, line_width=1.5, name="points"
        )
        self._labels = Labels(plot)
        for axis in plot.axis:
            axis.formatter, axis.ticker.desired_num_ticks = PrintfTickFormatter(format="%.10g"), 4
        style_legend(plot)

    def draw(self, result: Result) -> None:
        fit, details = fit_of(result), details_of(result)
        sources, coverage = fit.equation.sources, result.settings.coverage
        names, coordinates, switches = all_rows(result)
        # The source's residuals and ellipses are turned and scaled into the target frame.
        slope = fit.adjustment.transform(fit.points.coordinates[:1, :sources])[2][0, :2]
        order = _order(fit.taken, slope)
        slope, drawn = slope[order], [sources + axis for axis in order]
        self.places = coordinates[:, drawn]
        used, rows = self.places[switches], details.transformed or []
        further = numbers([row["target"][:2] for row in rows]).reshape(-1, 2)[:, order]
        blocks, residuals = diagonal_blocks(fit.noisy.covariance, fit.equation.width), fit.adjustment.residuals
        vectors = {"source": residuals[:, :sources] @ slope.T, "target": residuals[:, drawn]}
        of_further = numbers([row["covariance"] for row in rows]).reshape(-1, sources, sources)
        covariances = {"source": slope @ blocks[:, :sources, :sources] @ slope.T}
        covariances |= {"target": blocks[:, drawn][:, :, drawn], "further": of_further[:, order][:, :, order]}
        everything = np.vstack([self.places, further])
        low, high = np.nanmin(everything, axis=0), np.nanmax(everything, axis=0)
        extent, k = float((high - low).max()) or 1.0, ellipse_factor(coverage, 2, fit.sigma_dof)
        lengths = [np.hypot(*vector.T).max() for vector in vectors.values()]
        radii = [k * np.sqrt(np.nanmax(matrices, initial=0)) for matrices in covariances.values()]
        largest = max(*lengths, *radii, 1e-9 * extent)
        self._factor = enlargement(largest, 0.22 * extent / max(1, math.sqrt(len(used)) / 3), self._factor)
        ellipses = []
        for key, each in covariances.items():
            self._ellipses[key].data = line = ellipses_at(further if key == "further" else used, each, k * self._factor)
            ellipses.append(np.column_stack([line["x"], line["y"]]))
        for frame, each in vectors.items():
            self._vectors[frame].data = _arrows(used, each * self._factor)

        suspects = [row["suspect"] for row in details.adjustment["residuals"]]
        colours = np.full(len(everything), INK, object)
        colours[np.flatnonzero(switches)[suspects]], colours[len(names) :] = ALARM, COLOURS["vpl1"]
        names += [row["name"] for row in rows]
        markers = ["circle" if on else "x" for on in switches] + ["diamond"] * len(rows)
        marks = {"name": names, "marker": markers, "colour": list(colours)}
        self._points.data = {"x": everything[:, 0], "y": everything[:, 1], **marks}
        self._labels.show(everything[:, 0], everything[:, 1], names, radius=6, first=colours == ALARM)
        for item, shown in zip(self.figure.legend[0].items[1:], (covariances["source"].any(), rows), strict=True):
            item.visible = bool(shown)
        symbol = fit.frames[1].unit
        self.figure.title.text = f"Residuals and {percent(coverage)} ellipses, × {self._factor:,.10g}" + (
            f" (F, ν = {fit.sigma_dof:g})" if math.isfinite(fit.sigma_dof) else ""
        )
        compass = _compass(fit.taken, "target")
        for axis, j in zip(self.figure.axis, order, strict=True):
            towards = f" ({compass[j]})" if compass[j] else ""
            axis.axis_label = literal(labelled(f"target {'XY'[j]}{towards}", symbol))
        self._bounds.follow(everything, *ellipses, *(used + self._factor * vector for vector in vectors.values()))
        self.reach = np.full(2, 0.06 * extent)
