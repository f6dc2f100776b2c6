"""The result of a sweep: a row for each point of the grid and each output, in the output's own unit."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import permutations, product
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import StudyError, choice
from ...core.writing import write_whole
from ...methods import fuzzy
from ...methods.conformance import CONFORMS
from ...methods.settings import Settings
from ...quantities.rounding import MISSING, amount, decimals, fixed, percent, significant, span
from ...results import json_entries
from ...results.exports import csv_bytes, for_notebook
from ...results.limits import probability_in_words
from ...results.sentences import within
from ...results.tables import MOST_IN_FULL, SIGMAS, Block, Table, for_terminal, labelled
from ...results.warnings import Verdict, marked_warnings
from ..factors import multiplies
from ..study import Result, Study
from .axes import ALPHA, Axis
from .variables import setting_in_words

if TYPE_CHECKING:
    import pandas as pd

_MOST_WARNINGS = 20
_FEWEST_AUTO = 10_000  # trials, to round a chance by where each point has chosen its own


class Point(NamedTuple):
    """What one run leaves."""

    outputs: list[tuple[str, str]]  # name and unit
    columns: dict[str, Any]  # an array with an entry for each output, or outputs × alphas
    fuzzy: Floats | None  # intervals: outputs × alphas × 2
    warnings: list[str]


def _chances(result: Result, names: list[str], alphas: Sequence[float]) -> dict[str, Any]:
    """Of keeping the limits. They are known at tenths of α, and the tenth below errs on the safe side."""
    if not result.conformance.keys() & names:
        return {}
    shape = len(names), len(alphas)
    low, high, verdicts = np.full(shape, np.nan), np.full(shape, np.nan), np.full(shape, None)
    for (k, name), (a, alpha) in product(enumerate(names), enumerate(alphas)):
        if found := result.conformance.get(name):
            chance = found.at(int(10 * alpha + 1e-9) / 10)
            low[k, a], high[k, a] = chance.least, chance.greatest
            verdicts[k, a] = chance.verdict(result.settings.coverage)
    return {"chance_low": low, "chance_high": high, "conformance": verdicts}


def point_of(result: Result, names: list[str] | None, alphas: Sequence[float], ranges: Floats | None) -> Point:
    """`ranges` are the fuzzy ranges of all outputs at the sweep's `alphas`, in SI units."""
    analysis, details = result.analysis, result.details
    outputs, mc, law = analysis.model.outputs, analysis.mc, analysis.law
    rows = [k for k, output in enumerate(outputs) if names is None or output.name in names]
    values, size = analysis.values[rows], np.array([outputs[k].unit.factor for k in rows])
    zero = np.array([outputs[k].unit.offset for k in rows])

    def ends(method: str, intervals: Floats) -> dict[str, Floats]:
        low, high = (intervals.reshape(-1, 2).T - zero) / size
        return {f"{method}_low": low, f"{method}_high": high}

    columns: dict[str, Any] = {"value": (values - zero) / size}
    extras = [details.outputs.get(outputs[k].name, {}) for k in rows]
    if any("classical" in extra for extra in extras):
        sigmas = [extra["classical"]["sigma"] if "classical" in extra else None for extra in extras]
        columns["classical_sigma"] = np.array(sigmas, float)
    if any("detectable" in extra for extra in extras):
        columns["detectable"] = np.array([extra.get("detectable") for extra in extras], float)
    if judgement := details.judgement:  # of the whole study, so the same in each row
        columns["worst_reach"] = np.full(len(rows), judgement.worst_reach)
        columns["tolerance"] = np.full(len(rows), "holds" if judgement.holds else "misses", object)
    if law:
        columns["vpl1_sigma"] = law.sigma[rows] / size
        columns |= ends("vpl1", np.array([law.interval(k, analysis.settings.coverage) for k in rows]))
        if law.second_mean is not None and law.second_sigma is not None and law.gum_sigma is not None:
            columns["vpl2_mean"] = (law.second_mean[rows] - zero) / size
            columns |= {"vpl2_sigma": law.second_sigma[rows] / size, "gum2_sigma": law.gum_sigma[rows] / size}
    columns |= {"mc_mean": (mc.mean[rows] - zero) / size, "mc_sigma": mc.sigma[rows] / size}
    columns |= {"mc_sigma_error": mc.sigma_error[rows] / size, **ends("mc", mc.intervals.equal_tails[rows])}
    columns["failed"] = mc.trials - mc.valid[rows]
    if analysis.verdicts:
        verdicts = [analysis.verdicts[k] for k in rows]
        columns["sigma_gap"] = np.array([verdict.sigma_gap for verdict in verdicts])
        columns["verdict"] = np.array(["fails" if v.fails else v.interval for v in verdicts], object)
    columns |= _chances(result, [outputs[k].name for k in rows], alphas)
    if indices := analysis.indices:
        for g, group in enumerate(map("+".join, indices.groups)):
            columns |= {f"first({group})": indices.first[rows, g], f"total({group})": indices.total[rows, g]}
    widened = None
    if ranges is not None and analysis.random_only:
        widened = fuzzy.intervals(analysis.random_only.intervals.equal_tails[rows], ranges[rows], values)
        widened = (widened - zero[:, None, None]) / size[:, None, None]
    # The verdicts have a column, and the reader's notes are the same at every point.
    warnings = [str(text) for text in marked_warnings(analysis, details) if not isinstance(text, Verdict)]
    return Point([(outputs[k].name, outputs[k].unit.symbol) for k in rows], columns, widened, warnings)


class Sweep:
    """What every method says about every output, at each point of a grid. `sweep` makes it.

    Attributes
    ----------
    warnings : list of str
        Those of all points. Warnings that differ in their numbers alone count as one.

    Examples
    --------
    >>> study = tribrach.formula({"area": "a * a"}, {"a": {"value": "20 m", "sigma": "5 mm"}})
    >>> grid = tribrach.sweep(study, {"a.sigma": ["5 mm", "10 mm"]}, trials=1000)
    >>> grid.table["output"].tolist()
    ['area', 'area']
    """

    def __init__(
        self, study: Study, axes: Sequence[Axis], settings: Settings, points: Sequence[Point | StudyError]
    ) -> None:
        """`points` run through the axes other than α, the last one fastest."""
        self.study, self.axes, self.settings = study, list(axes), settings
        self.shape = tuple(len(axis.values) for axis in axes)
        good = [(k, point) for k, point in enumerate(points) if isinstance(point, Point)]
        self.units = {name: unit for _, point in good for name, unit in point.outputs}  # of each output
        self._rows = {name: k for k, name in enumerate(self.units)}
        alpha = next((k for k, axis in enumerate(axes) if axis.keys == (ALPHA,)), None)
        self._run_axes = [axis for axis in axes if axis.keys != (ALPHA,)]
        size = len(points), len(self.units), 1 if alpha is None else self.shape[alpha]
        flat: dict[str, Any] = {}
        for k, point in good:
            rows = [self._rows[name] for name, _ in point.outputs]
            columns = {name: one if one.ndim == 2 else one[:, None] for name, one in point.columns.items()}
            if point.fuzzy is not None:
                columns |= {"fuzzy_low": point.fuzzy[:, :, 0], "fuzzy_high": point.fuzzy[:, :, 1]}
            for name, column in columns.items():
                if name not in flat:
                    flat[name] = np.full(size, None) if column.dtype == object else np.full(size, np.nan)
                flat[name][k, rows] = column
        if not np.isnan(flat["failed"]).any():
            flat["failed"] = flat["failed"].astype(np.int64)
        order = (1, 2, 0) if alpha == 0 else (1, 0, 2)
        self.columns = {name: values.transpose(order).reshape(-1, *self.shape) for name, values in flat.items()}
        self.warnings = [*study.notes, *self._verdicts(), *self._gathered(points)]
        if alpha is not None and "fuzzy_low" not in flat:
            self.warnings.append("α changes nothing here: it cuts the systematic errors, and there are none.")

    def _verdicts(self) -> list[str]:
        fails = self.columns.get("verdict", np.array([[""]])) == "fails"
        if not (count := int(fails.any(axis=0).sum())):
            return []
        which = " for one output or more" if len(self.units) > 1 else ""
        return [f"At {count:,} of {fails[0].size:,} points the first-order law fails against Monte Carlo{which}."]

    def _gathered(self, points: Sequence[Point | StudyError]) -> list[str]:
        """The points' warnings. Those that differ in their numbers alone count as one."""
        kinds: dict[str, list[tuple[int, str]]] = {}
        for k, point in enumerate(points):
            for text in point.warnings if isinstance(point, Point) else [f"There is no result: {point}"]:
                kinds.setdefault(re.sub(r"(?<!\w)-?\d[\d.,]*(e[-+]?\d+)?", "#", text), []).append((k, text))
        warnings = []
        for found in kinds.values():
            (first, text), count = found[0], len({k for k, _ in found})
            if count < len(points) or any(other != text for _, other in found):
                place = np.unravel_index(first, [len(axis.values) for axis in self._run_axes])
                where = ", ".join(f"{a.name} = {a.written(int(k))}" for a, k in zip(self._run_axes, place, strict=True))
                text = f"At {where}{f', and likewise at {count - 1:,} more' if count > 1 else ''}: {text}"
            warnings.append(text)
        if (more := len(warnings) - _MOST_WARNINGS) > 0:
            warnings[_MOST_WARNINGS:] = [
                f"There are {more:,} more warnings. Run a point by itself to see all of its own."
            ]
        return warnings

    def grid(self, output: str, column: str) -> Any:
        """One column for one output.

        Parameters
        ----------
        output : str
            The output's name.
        column : str
            One of those of `table`, such as "mc_sigma".

        Returns
        -------
        array
            With a dimension for each setting, in the output's unit.

        Examples
        --------
        >>> study = tribrach.formula({"area": "a * a"}, {"a": {"value": "20 m", "sigma": "5 mm"}})
        >>> grid = tribrach.sweep(study, {"a.sigma": ["5 mm", "10 mm"]}, trials=1000)
        >>> grid.grid("area", "value")
        array([400., 400.])
        """
        return self.columns[choice(column, self.columns, "column")][self._rows[choice(output, self._rows, "output")]]

    @cached_property
    def _tidy(self) -> dict[str, Any]:
        *places, row = (index.ravel() for index in np.indices((*self.shape, len(self.units))))
        figures = {name: np.moveaxis(column, 0, -1).ravel() for name, column in self.columns.items()}
        outputs, units = np.array([*self.units], object)[row], np.array([*self.units.values()])[row]
        figures = {"output": outputs, "unit": units} | figures
        tidy = {}
        for axis, place in zip(self.axes, places, strict=True):
            name = f"{axis.label} (varied)" if axis.label in figures else axis.label
            tidy[name] = np.array(axis.values, None if axis.is_numeric else object)[place]
        return tidy | figures

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each point and output.

        Returns
        -------
        pandas.DataFrame
            The column "unit" gives that of a row's figures. A setting's unit stands in its heading.

        Examples
        --------
        >>> study = tribrach.formula({"area": "a * a"}, {"a": {"value": "20 m", "sigma": "5 mm"}})
        >>> grid = tribrach.sweep(study, {"a.sigma": ["5 mm", "10 mm"]}, trials=1000)
        >>> len(grid.table)
        2
        """
        import pandas as pd

        return pd.DataFrame(self._tidy)

    def csv(self) -> bytes:
        return csv_bytes(list(self._tidy), zip(*(column.tolist() for column in self._tidy.values()), strict=True))

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write `table` as a CSV file.

        Parameters
        ----------
        path : path
            A file that is there is replaced.

        Examples
        --------
        >>> study = tribrach.formula({"area": "a * a"}, {"a": {"value": "20 m", "sigma": "5 mm"}})
        >>> grid = tribrach.sweep(study, {"a.sigma": ["5 mm", "10 mm"]}, trials=1000)
        >>> grid.to_csv("sweep.csv")
        """
        write_whole(Path(path), self.csv())

    def to_dict(self) -> dict[str, Any]:
        """What --json prints.

        Returns
        -------
        dict
            Its "rows" are those of `table`, and its "axes" hold the settings with their units.

        Examples
        --------
        >>> study = tribrach.formula({"area": "a * a"}, {"a": {"value": "20 m", "sigma": "5 mm"}})
        >>> grid = tribrach.sweep(study, {"a.sigma": ["5 mm", "10 mm"]}, trials=1000)
        >>> grid.to_dict()["axes"][0]["unit"]
        'mm'
        """
        rows = zip(*(json_entries.strict(column.tolist()) for column in self._tidy.values()), strict=True)
        return {
            "format": json_entries.FORMAT,
            "title": self.study.title,
            **{name: getattr(self.settings, name) for name in ("trials", "seed", "coverage", "digits")},
            "sampling": self.settings.sampling_for(self.study.model.errors),
            "warnings": list(self.warnings),
            "axes": [
                {"name": axis.name, "column": column, "unit": axis.unit, "values": list(axis.values), "log": axis.log}
                for axis, column in zip(self.axes, self._tidy, strict=False)
            ],
            "rows": [dict(zip(self._tidy, row, strict=True)) for row in rows],
        }

    def rounded(self, output: str) -> Table:
        """One output, for people."""
        unit, digits, grid = self.units[output], self.settings.digits, {c: self.grid(output, c) for c in self.columns}
        sigmas = {f"{method}_sigma": label for method, label in SIGMAS.items()}
        sigmas = {column: label for column, label in (sigmas | {"detectable": "detectable"}).items() if column in grid}
        spans = {"mc": f"{percent(self.settings.coverage)} interval"}
        spans |= {"fuzzy": "fuzzy"} if "fuzzy_low" in grid else {}
        if any(axis.keys == (("run", "coverage"),) for axis in self.axes):
            spans["mc"] = "interval"
        rows, limited = [], "tolerance" in grid
        has_limits = "conformance" in grid and any(grid["conformance"].flat)
        for place in np.ndindex(self.shape):
            at = {column: values[place] for column, values in grid.items()}
            size = np.fmin(at["mc_sigma"], at["mc_high"] - at["mc_low"])
            places = decimals(size if size > 1e-14 * abs(at["value"]) else None, digits)
            row = [*(axis.written(k) for axis, k in zip(self.axes, place, strict=True)), fixed(at["value"], places)]
            row += [significant(at[column], digits + 1) for column in sigmas]
            row += [span([at[f"{method}_low"], at[f"{method}_high"]], places) for method in spans]
            row += [at["verdict"] or MISSING] if "verdict" in at else []
            row += [significant(1e3 * at["worst_reach"], 3), at["tolerance"] or MISSING] if limited else []
            row += [self._chance(at), at["conformance"] or MISSING] if has_limits else []
            rows.append(row)
        header = [*(axis.name for axis in self.axes), labelled(output, unit), *sigmas.values(), *spans.values()]
        header += ["first order"] if "verdict" in grid else []
        header += ["worst reach [mm]", "tolerance"] if limited else []
        header += ["chance", "limits"] if has_limits else []
        return Table(header, rows)

    def _chance(self, at: dict[str, Any]) -> str:
        if not at["conformance"]:
            return MISSING
        trials = self.settings.trials if isinstance(self.settings.trials, int) else _FEWEST_AUTO
        ends = (probability_in_words(at[end], self.settings.coverage, trials) for end in ("chance_low", "chance_high"))
        return " to ".join(dict.fromkeys(ends))

    def sentences(self, output: str, *, labels: bool = False) -> list[str]:
        """What the sweep says of one output, in plain words. `labels` puts those in place of the names."""
        said = within(self.study.spoken(output)) if labels else output
        unit, sigma = self.units[output], self.grid(output, "mc_sigma")
        what = f"σ of {said}"
        if "fuzzy_low" in self.columns and any(axis.keys == (ALPHA,) for axis in self.axes):
            what = f"width of the fuzzy interval of {said}"
            sigma = self.grid(output, "fuzzy_high") - self.grid(output, "fuzzy_low")
        if any(axis.keys == (("significance",),) for axis in self.axes) and "detectable" in self.columns:
            what, sigma = f"detectable movement of {self.study.outputs[output].point}", self.grid(output, "detectable")
        if not np.isfinite(sigma := np.where(np.isfinite(sigma), sigma, np.nan)).any():
            return [f"{output} has no finite result anywhere on this grid."]

        def where(k: np.intp) -> str:
            pairs = zip(self.axes, np.unravel_index(k, self.shape), strict=True)
            return ", ".join(
                f"{setting_in_words(self.study, axis.name) if labels else axis.name} = {axis.written(int(place))}"
                for axis, place in pairs
            )

        extremes = np.nanargmin(sigma), np.nanargmax(sigma)
        ends = [(amount(sigma.flat[k], unit, self.settings.digits), where(k)) for k in extremes]
        (low, at_low), (high, at_high) = ends
        reach = f"is {low} throughout" if low == high else f"runs from {low} ({at_low}) to {high} ({at_high})"
        found = [f"The {what} {reach}."]
        if "verdict" in self.columns:
            fails = self.grid(output, "verdict") == "fails"
            if not fails.any():
                found.append("Monte Carlo finds no fault with the first-order law at any point.")
            elif fails.ndim == 1 and not fails[0] and fails[fails.argmax() :].all():
                found.append(f"The first-order law fails from {where(fails.argmax())} on.")
            else:
                found.append(f"The first-order law fails at {int(fails.sum()):,} of {fails.size:,} points.")
        if "tolerance" in self.columns:
            holds = self.grid(output, "tolerance") == "holds"
            if holds.ndim == 1 and self.axes[0].is_numeric and np.count_nonzero(np.diff(holds)) == 1:
                last, first = (where(np.flatnonzero(holds)[k]) for k in (-1, 0))
                found.append(f"The tolerance holds {f'as far as {last}' if holds[0] else f'from {first} on'}.")
            else:
                found.append(f"The tolerance holds at {int(holds.sum()):,} of {holds.size:,} points.")
        if "conformance" in self.columns and any((verdicts := self.grid(output, "conformance")).flat):
            count = int((verdicts == CONFORMS).sum())
            found.append(f"It conforms to its limits at {count:,} of {verdicts.size:,} points.")
        return found

    @property
    def line(self) -> str:
        varied = {key for axis in self.axes for key in axis.keys}
        trials = f"{self.settings.trials:,}" if isinstance(self.settings.trials, int) else "auto"
        parts = [f"{' × '.join(map(str, self.shape))} points"]
        if ("run", "trials") not in varied:
            parts.append(f"{trials} {self.settings.trials_word(self.study.model.errors)} each")
        if ("run", "seed") not in varied:
            parts.append(f"seed {self.settings.seed}")
        for outer, inner in permutations(self.axes, 2):
            if any(multiplies(self.study.spec, factor, key) for factor in outer.keys for key in inner.keys):
                parts.append(f"{inner.name} is multiplied by {outer.name}")
        return ", ".join(parts)

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [("", self.rounded(name)) for name in [*self.units][:MOST_IN_FULL]]
        if (more := len(self.units) - MOST_IN_FULL) > 0:
            blocks.append(f"{more:,} more outputs are in the full table. Name the outputs that you want to see here.")
        return blocks

    def __dir__(self) -> list[str]:
        return ["grid", "table", "to_csv", "to_dict", "warnings"]

    def __repr__(self) -> str:
        return for_terminal(self.study.title, self.line, self._blocks(), self.warnings)

    def _repr_html_(self) -> str:
        return for_notebook(self.study.title, self.line, self._blocks(), self.warnings)
