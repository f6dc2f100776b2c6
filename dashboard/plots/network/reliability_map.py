"""The map with a mark for each observation, which shows how well the others check it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.models import HoverTool, LegendItem, TapTool

from ....engine.core.arrays import Floats
from ....engine.models.network.survey import Survey
from ....engine.results.network.records import ResidualEntry, details_of, network_of
from ....engine.results.network.snooping_tables import short_name, size_of
from ....engine.results.written import Written
from ....engine.studies.study import Result
from ..style import ALARM, INK, source, trim_legend
from .map import Map

# Colour, mark, and the dashes and width of a line whose weakest observation is of this class. The weakest come last.
_CLASSES = {
    "r ≥ 0.3": ("#0072B2", "circle", "solid", 1.0),
    "r ≥ 0.1": ("#56B4E9", "square", "solid", 1.5),
    "r < 0.1": ("#AA4499", "diamond", "dashed", 2.0),
    "uncontrolled": (ALARM, "x", "dotted", 2.5),
    "off": (INK, "circle_x", "dotted", 1.0),
    "snooped out": (ALARM, "square_x", "dotted", 1.0),
}
_GOOD, _FAIR, _POOR, _UNCONTROLLED, _OFF, _REMOVED = range(6)


def _class_of(residual: ResidualEntry) -> int:
    if residual["mdb"] is None:
        return _UNCONTROLLED
    return _GOOD if residual["redundancy"] >= 0.3 else _FAIR if residual["redundancy"] >= 0.1 else _POOR


def _words(residual: ResidualEntry, units: Written) -> str:
    if residual["mdb"] is None:
        return "nothing controls it"
    unit = units.small(residual["unit"])
    words = f"r = {residual['redundancy']:.2f}, detectable {size_of(residual['mdb'], unit)}"
    return words + (f", identifiable {size_of(residual['mib'], unit)}" if "mib" in residual else "")


class RedundancyMap(Map):
    """An observation's mark lies on its line, in the half that is nearer to its station. r is its redundancy number."""

    def __init__(self, *, ellipses: bool = True) -> None:
        super().__init__(plain_lines=False, ellipses=ellipses)
        plot, self._marks, self._graded = self.figure, [], []
        self._known: dict[str, Floats] = {}  # a point stays on the map when its last observation is switched off
        for label, (colour, marker, dash, width) in _CLASSES.items():
            lines, marks = source("x0", "y0", "x1", "y1"), source("x", "y", "number", "name", "words")
            style = {"color": colour, "line_dash": dash, "line_width": width, "alpha": 0.7, "level": "underlay"}
            segments = plot.segment("x0", "y0", "x1", "y1", source=lines, **style)
            crossed = {"fill_alpha": 0.0, "line_width": 2} if "x" in marker else {}
            dots = plot.scatter("x", "y", source=marks, marker=marker, color=colour, name=label, **crossed)
            plot.legend[0].items.append(LegendItem(label=label, renderers=[dots, segments]))
            self._marks.append(dots)
            self._graded.append(lines)
        tips = "<b>@name</b><br>@words"
        plot.add_tools(HoverTool(renderers=self._marks, tooltips=tips, limit=3, visible=False))

    def on_observation(self, callback: Callable[[int], None]) -> None:
        """Call back with the number, from 1, of the observation whose mark is clicked."""
        self.figure.add_tools(TapTool(renderers=self._marks, mode="replace", visible=False))

        def clicked(event: Any) -> None:
            x, y = event.geometry["x"], event.geometry["y"]
            hits = [
                (np.hypot(marks.data["x"][k] - x, marks.data["y"][k] - y), int(marks.data["number"][k]))
                for marks in (dots.data_source for dots in self._marks)
                for k in marks.selected.indices
                if k < len(marks.data["x"])
            ]
            for dots in self._marks:
                dots.data_source.selected.indices = []
            if hits:
                callback(min(hits)[1])

        self.figure.on_event("selectiongeometry", clicked)

    def draw(self, result: Result, chosen: tuple[str, ...] = (), pinned: Result | None = None) -> None:
        super().draw(result, chosen, pinned)
        equations, entry = network_of(result).equations, details_of(result).adjustment
        self._known |= dict(zip(equations.names, self.places, strict=True))
        states = {number + 1: (_OFF, "switched off") for number in equations.options.excluded}
        states |= {r["number"]: (_REMOVED, "removed by snooping") for r in entry.get("removed", [])}
        states |= {r["number"]: (_class_of(r), _words(r, result.details.written)) for r in entry["residuals"]}
        numbers = np.array(sorted(states))
        classes = np.array([states[number][0] for number in numbers.tolist()])
        ends, spots = self._spots(equations.survey, numbers.tolist())
        drawn = np.isfinite(spots).all(axis=1)
        # A line takes the class of its weakest observation that takes part.
        ends = np.where((ends[:, 0] @ [1, np.pi] > ends[:, 1] @ [1, np.pi])[:, None, None], ends[:, ::-1], ends)
        lines, line = np.unique(ends[drawn].reshape(-1, 4), axis=0, return_inverse=True)
        weakest = np.full(len(lines), -1)
        np.maximum.at(weakest, line.ravel(), np.where(classes < _OFF, classes, -1)[drawn])
        weakest[weakest < 0] = _OFF
        size = 10 if len(numbers) <= 60 else 7 if len(numbers) <= 200 else 5
        for k, (dots, graded) in enumerate(zip(self._marks, self._graded, strict=True)):
            members = drawn & (classes == k)
            listed = numbers[members].tolist()
            dots.glyph.size = size + (0, 0, 3, 3, 6, 6)[k]
            called = [short_name(number, equations.survey.observations[number - 1]) for number in listed]
            hints = {"number": listed, "name": called, "words": [states[number][1] for number in listed]}
            dots.data_source.data = {"x": spots[members, 0], "y": spots[members, 1], **hints}
            graded.data = dict(zip(("x0", "y0", "x1", "y1"), lines[weakest == k].T, strict=True))
        trim_legend(self.figure)

    def _spots(self, survey: Survey, numbers: list[int]) -> tuple[Floats, Floats]:
        """The ends of each observation's line, and its mark. The marks of observed coordinates circle their point."""
        observations = [survey.observations[number - 1] for number in numbers]
        sights: dict[tuple[str, str], list[int]] = {}
        for k, o in enumerate(observations):
            sights.setdefault((o.station or o.target, o.target), []).append(k)
        ends, spots = np.empty((len(numbers), 2, 2)), np.empty((len(numbers), 2))
        for (station, target), rows in sights.items():
            start, end = ends[rows] = [self._known.get(name, np.full(2, np.nan)) for name in (station, target)]
            shares = (np.arange(len(rows))[:, None] + 0.5) / len(rows)
            if station == target:
                spots[rows] = start + 0.025 * self.extent * np.hstack([np.sin(6.3 * shares), np.cos(6.3 * shares)])
            else:
                spots[rows] = start + (0.14 + 0.34 * shares) * (end - start)
        return ends, spots
