"""The variables of a fit by equations, or of a shape: their values, σ, correlations and systematic errors."""

from collections.abc import Mapping
from itertools import permutations
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.gravity import LeftOut
from ...core.mistakes import StudyError, at, choice, flag, named, quoted, table
from ...models.equations.model import Variable
from ...models.fit.points import Points
from ...quantities import uncertainty
from ...quantities.numbers import number, quantity
from ...quantities.uncertainty import SPREADS
from ...quantities.units import Unit, describe
from ..points.embedding import origin_of
from ..points.from_tables import LARGEST, SMALLEST_SIGMA, ColumnReader
from ..study_tables import Tables
from ..tables.headings import root_of
from ..tables.vocabulary import multiple, split_unit, unit_or_bare
from .roles import kind_of

VARIABLE_KEYS = (*uncertainty.UNCERTAINTY_KEYS, "factor")
ALL = "all"  # among the variables, it stands for each that has no such entry of its own

_SIZES = ("sigma", "half_width", "radius", "core", "left_radius", "right_radius")


def _with_units(entry: Mapping[str, Any], name: str, like: Unit, bare: str) -> Tables:
    """A bare size is in the unit in which the variable's column is written."""
    found = dict(entry)
    for key in entry.keys() & set(_SIZES):
        with at(key):
            terms = [quantity(term) for term in uncertainty.summands(str(entry[key]))]
            if not like.symbol and terms[0].unit.symbol:
                remedy = f"Give a bare number, or head the column '{name} [{terms[0].unit.symbol}]'."
                raise StudyError(f"{quoted(entry[key])} has a unit, but {name} is a pure number. {remedy}")
        if len(terms) == 1 and bare and not terms[0].unit.symbol:
            found[key] = f"{terms[0].number!r} {bare}"
    if isinstance(entry.get("systematic"), dict):
        with at("systematic"):
            found["systematic"] = _with_units(entry["systematic"], name, like, bare)
    return found


class Variables:
    """The study's points, once it is known which column holds what."""

    def __init__(
        self, spec: Tables, roles: dict[str, str], units: dict[str, Unit], idle: list[str], sigma_scale: float
    ) -> None:
        """The names of columns that are `idle` may have a σ too, which waits for an equation that has them."""
        self._spec, self._roles, self._units, self._scale = spec, roles, units, sigma_scale
        self.notes: list[str] = []
        with at("points"):
            self._reader = reader = ColumnReader(spec["points"], None, [roles[name] for name in units])
            switched_off = tuple(reader.names[row] for row in np.flatnonzero(~reader.used))
            for name in units:
                if (empty := reader.used & [cell == "" for cell in reader.entry[roles[name]]]).any():
                    names = named(reader.names[row] for row in np.flatnonzero(empty))
                    self.notes.append(LeftOut(f"These points have no {name} and were left out: {names}."))
                    reader.used &= ~empty
            values = [reader.numbers(roles[name]) * one.factor + one.offset for name, one in units.items()]
        self.rows = np.flatnonzero(reader.used).tolist()
        with at("variables"):
            stated = table(spec.get("variables", {}), dict.fromkeys([*units, *idle, ALL]))
        read, is_heeded = [], False
        for name, column in zip(units, values, strict=True):
            place = f"variables.{name if name in stated else ALL}"
            with at(place):
                entry = dict(table(stated.get(name, {}), VARIABLE_KEYS))
                for_all = table(stated.get(ALL, {}) if ALL not in units else {}, VARIABLE_KEYS)
            shared = {k: v for k, v in for_all.items() if k not in SPREADS or not entry.keys() & set(SPREADS)}
            is_heeded |= bool(shared.keys() - entry.keys())
            read.append(self._variable(name, shared | entry, column, place))
        if for_all and not is_heeded:
            self.notes.append("What is given for all variables has no effect, as each has an entry of its own.")
        self.variables = [variable for variable, *_ in read]
        sigmas, radii = np.column_stack([one[1] for one in read]), np.column_stack([one[2] for one in read])
        covariance = self._correlations() * sigmas[:, :, None] * sigmas[:, None, :]
        self.points = Points(
            [reader.names[row] for row in self.rows], np.column_stack(values), covariance, radii, switched_off
        )
        self.points.root  # noqa: B018  refuses correlations that cannot be

    def _column(self, role: str, name: str) -> Floats | None:
        """Of σ or radii in SI units, from a column of those, or of variances or weights."""
        if role not in self._roles:
            return None
        key, like = self._roles[role], self._units[name]
        heading, symbol = split_unit(key)
        power = {"weight": -2, "variance": 2}.get(kind_of(heading), 1)
        written = unit_or_bare(symbol if power == 1 else root_of(symbol)) if symbol else like
        with at("points"):
            if not written.measures_like(like):
                raise StudyError(f"it is {describe(written)}, but {name} is {describe(like)}.", f"column {quoted(key)}")
            sizes = self._reader.numbers(key, symbol=written.symbol)
            if power < 0 and not sizes.all():
                raise StudyError("a weight must be above 0.", self._reader.place(self.rows[int(sizes.argmin())], key))
        if (times := multiple(heading)[0]) != 1:
            self.notes.append(f"Column {quoted(heading)} was taken to hold {times:.3g}σ, and divided by {times:.3g}.")
        if not kind_of(heading) and role not in self._spec.get("columns", {}) and heading[:1] in "dΔδ∆":
            self.notes.append(f"Column {quoted(heading)} was taken for the σ of {name}.")
        return sizes ** (1 / power) * written.factor / times

    def _variable(self, name: str, entry: Tables, values: Floats, place: str) -> tuple[Variable, Floats, Floats]:
        """With its σ and its radius in each row."""
        like = self._units[name]
        of_column, radii = self._column(f"sigma_{name}", name), self._column(f"radius_{name}", name)
        of_study = {key: self._spec[key] for key in ("distribution", "dof", "beta") if key in self._spec}
        with at(place):
            bare = origin_of(self._spec).get("units", {}).get("source", like.symbol)
            entry = _with_units(entry if "distribution" in entry else of_study | entry, name, like, bare)
            if entry.get("distribution") == "lognormal":
                raise StudyError("a fit's errors cannot be lognormal.", "distribution")
            with at("factor"):
                if not ((factor := number(entry.get("factor", 1))) == 0 or 1e-9 <= factor <= 1e9):
                    raise StudyError(f"it must be 0 or lie between 1e-9 and 1e9, not at {factor:g}.")
            with at("scaled"):
                scale = self._scale if flag(entry.get("scaled", True)) else 1.0
            is_stated = bool(entry.keys() & set(SPREADS))
            # A σ such as "1 mm + 2 ppm" grows in line with the value.
            parts = [uncertainty.random_part(entry if is_stated else entry | {"sigma": 0}, like, at_) for at_ in (0, 1)]
            assert parts[0]
            assert parts[1]
            sigmas = parts[0].scale + (parts[1].scale - parts[0].scale) * abs(values)
            sigmas = (sigmas if is_stated or of_column is None else of_column) * factor * scale
            if ((sigmas > LARGEST) | ((sigmas > 0) & (sigmas < SMALLEST_SIGMA))).any():
                raise StudyError("a σ must be 0 or lie between 1e-30 and 1e30.", "sigma")
            systematic = uncertainty.systematic_part(entry, like)
            with at("systematic.per"):
                per = entry.get("systematic", {}).get("per", "point")
                shared = choice(per, ("point", "column", "frame"), "choice") != "point"  # other fits say "frame"
        if radii is None:
            radii = np.full(len(values), systematic.radius if systematic else 0.0)
        key, interval = self._roles[name], systematic.interval if systematic else None
        column = key, split_unit(key)[0]
        variable = Variable(
            name, like, *column, (factor or 1.0) * scale, parts[0].shape, parts[0].dof, interval, shared
        )
        return variable, sigmas, radii

    def _correlations(self) -> Floats:
        position = {name: j for j, name in enumerate(self._units)}
        matrices = np.tile(np.eye(len(position)), (len(self.rows), 1, 1))
        for (a, i), (b, j) in permutations(position.items(), 2):
            if key := self._roles.get(f"rho_{a}_{b}"):
                with at("points"):
                    if kind_of(split_unit(key)[0]) == "covariance":
                        raise StudyError("give correlations in place of covariances.", f"column {quoted(key)}")
                    matrices[:, i, j] = matrices[:, j, i] = self._reader.correlations(key)
        if not isinstance(entries := self._spec.get("correlations", []), list):
            raise StudyError(
                "write each correlation under [[correlations]], with two pairs of brackets.", "correlations"
            )
        for count, entry in enumerate(entries, 1):
            with at(f"correlations.{count}"):
                between = table(entry, ("between", "rho")).get("between")
                if not isinstance(between, list) or len(between) != 2 or between[0] == between[1] or "rho" not in entry:
                    raise StudyError('it needs two different variables and a number: between = ["x", "y"], rho = 0.5.')
                i, j = (position[choice(name, position, "variable")] for name in between)
                if abs(rho := number(entry["rho"])) > 1:
                    raise StudyError(f"a correlation lies between -1 and 1, not at {rho:g}.", "rho")
            matrices[:, i, j] = matrices[:, j, i] = rho
        return matrices
