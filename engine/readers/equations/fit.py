"""The tables of a fit by equations, or of a shape, into its model."""

import math
import re
from collections.abc import Mapping
from itertools import combinations

import numpy as np

from ...core.accounts import Account
from ...core.arrays import Floats
from ...core.gravity import Note, Wrong
from ...core.mistakes import StudyError, at, choice, first_few, named, quoted, suggestion, table
from ...models.equations.model import EquationFit, check_size
from ...models.equations.shapes import SHAPES
from ...models.equations.system import System, compile_system, names_in, place_of, slots_under, trees_of
from ...models.formula.program import Declared
from ...quantities import distributions
from ...quantities.rounding import listed
from ...quantities.units import BARE, Unit, unit
from ..points.embedding import origin_of
from ..points.from_tables import repeated
from ..study_tables import Tables
from ..tables.vocabulary import PACKED, PACKED_WHOLE, SEXAGESIMAL, split_unit, unit_or_bare
from .embedding import equations_of
from .roles import Columns, kind_of, known_roles, roles_of
from .unknowns import read_unknowns
from .variables import Variables

DISTRIBUTIONS = tuple(name for name in distributions.NAMES if name != "lognormal")
MOST_SIZE = 10**7  # rows times the square of the names; the second derivatives of all rows are held at once


def _unit_of(key: str, notes: list[str]) -> Unit:
    heading, symbol = split_unit(key)
    if symbol in (PACKED, PACKED_WHOLE, SEXAGESIMAL):
        raise StudyError(
            "give this angle in decimal degrees or gon, or like 67°39'33.8\".", "points", f"column {quoted(heading)}"
        )
    if symbol and not unit_or_bare(symbol).symbol and symbol != "1":
        notes.append(Note(f"{quoted(symbol)} is no known unit, so column {quoted(heading)} holds pure numbers."))
    return unit_or_bare(symbol)


def sorted_names(spec: Tables, columns: Columns) -> tuple[list[str], list[str]]:
    """The variables of a study's equations, and their unknowns. Without start values, all other names are unknown."""
    names = names_in(equations_of(spec))
    with at("unknowns"):
        stated = table(spec.get("unknowns", {}))
    variables = [name for name in names if name not in stated and columns.of_name(name)]
    others = [name for name in names if name not in variables]
    if stated and (strays := [name for name in others if name not in stated]):
        raise StudyError(
            f"{quoted(strays[0])} is no column of the table, and no unknown with a start value."
            f"{suggestion(strays[0], columns.names, or_all=False)} The columns are {named(columns.names)}.",
            "equations",
        )
    return variables, [name for name in stated if name in others] or others


def _refuse_rates(equations: tuple[str, ...], names: list[str]) -> None:
    """In 2 mm/h, the h would pass for an unknown or a column."""
    for above, below in re.findall(r"(?<![\w.])[\d.]+(?:[eE][-+]?\d+)? ?([^\W\d]+)/(\w+)", " ".join(equations)):
        if below in names and unit_or_bare(below).symbol:
            remedy = f"For the unit write '{above} / 1 {below}'; to divide by {below}, put blanks around the /."
            raise StudyError(f"after a number, '{above}/{below}' could be a unit or a division. {remedy}", "equations")


def _system(spec: Tables, columns: Columns, notes: list[str]) -> tuple[System, Floats]:
    equations, (names, unknowns) = equations_of(spec), sorted_names(spec, columns)
    if idle := [name for name in spec.get("unknowns", {}) if name not in unknowns]:
        raise StudyError(f"no equation has this unknown.{suggestion(idle[0], unknowns)}", f"unknowns.{idle[0]}")
    _refuse_rates(equations, [*names, *(name for name in unknowns if not spec.get("unknowns", {}).get(name))])
    if not names:
        unnamed = " It has no headings: give it a first line of names." if "1" in columns.names else " Case counts."
        cause = f"no name in them is a column of the table, whose columns are {named(columns.names)}.{unnamed}"
        raise StudyError(cause, "equations")
    if not unknowns:
        raise StudyError("every name in them is a column of the table, so there is no unknown to find.", "equations")
    if len(spec["points"][columns.of_name(names[0])]) * (len(names) + len(unknowns)) ** 2 > MOST_SIZE:
        most = MOST_SIZE // (len(names) + len(unknowns)) ** 2
        raise StudyError(
            f"with {len(names) + len(unknowns)} variables and unknowns, the limit is {most:,} points.", "points"
        )
    variables = tuple(Declared(name, _unit_of(columns.of_name(name), notes), 0) for name in names)
    declared, start = read_unknowns(spec.get("unknowns", {}), unknowns, equations, variables)
    try:
        system = compile_system(equations, variables, declared)
    except StudyError as mistake:
        compile_system(equations, *(tuple(one._replace(unit=BARE) for one in part) for part in (variables, declared)))
        # Without units it is right, so they are the cause.
        units = listed([f"{one.name} in {one.unit.symbol}" for one in variables + declared if one.unit.symbol], 12)
        remedy = f"Here are {units}. To use the bare number of a column, divide by its unit, as in t / 1 day."
        raise StudyError(f"{mistake.cause} {remedy}", *mistake.place) from None
    for count, misclosure in enumerate(system.misclosures):
        if min(slots_under([misclosure]), default=math.inf) >= len(names):
            cause = "it has no column of the table. Solve it for one unknown, and put that into the other equations."
            raise StudyError(cause, place_of(count, len(equations)))
    if guessed := [one.name for one, value in zip(declared, start, strict=True) if math.isnan(value)]:
        notes.append(Note(f"Start values were guessed for {listed(guessed, 12)}."))
    spare = {name.lower(): name for name in columns.names if name not in names}
    for name in (name for name in guessed if name.lower() in spare):
        notes.append(f"{quoted(name)} was taken for an unknown, and not for the column {quoted(spare[name.lower()])}.")
    notes += map(Wrong, system.warnings)
    return system, start


def equation_roles(columns: Columns, equations: tuple[str, ...], variables: list[str]) -> dict[str, str]:
    """A plain "sigma" is that of the variables that stand alone before each =, or else of all."""
    alone = [left.source for left, _ in trees_of(equations)]
    return roles_of(columns, variables, alone if set(alone) <= set(variables) else variables)


def accounted(accounts: list[Account], roles: Mapping[str, str]) -> list[Account]:
    """The file's account, with the roles that the equations give its columns."""
    found = []
    for account in accounts:
        columns = []
        for column in account["columns"]:
            taken = [r for r, key in roles.items() if split_unit(key)[0] in (column["heading"], str(column["column"]))]
            why = "" if taken and column["why"] == "not in the equations" else column["why"]
            columns.append(column | {"roles": column["roles"] + taken, "why": why})
        found.append(account | {"columns": columns})
    return found


def read_fit(spec: Tables, sigma_scale: float) -> EquationFit:
    if not 1e-6 <= sigma_scale <= 1e9:
        raise StudyError("it scales a fit's weights, so it must lie between 1e-6 and 1e9.", "sigma_scale")
    with at("distribution"):
        choice(spec.get("distribution", "normal"), DISTRIBUTIONS, "distribution")
    origin, shape = origin_of(spec), spec.get("model", "")
    notes, account = list(origin.get("notes", [])), origin.get("account", [])
    if "equations" in spec:
        if shape:
            raise StudyError("give only one of model and equations.", "model")
        with at("columns"):
            chosen = table(spec.get("columns", {}))
        columns = Columns(spec["points"], chosen)
        system, start = _system(spec, columns, notes)
        units = {one.name: one.unit for one in system.variables}
        roles = equation_roles(columns, system.equations, list(units))
        # On a page, a column's role waits for an equation that has it.
        for role in (role for role, key in columns.chosen.items() if key and "files" not in spec):
            with at(f"columns.{role}"):
                choice(role, known_roles(list(units)), "role")
        if idle := [
            quoted(h)
            for key, h in columns.headings.items()
            if kind_of(h) and key not in roles.values() and "" not in chosen.values()
        ]:
            notes.append(f"Columns that look like uncertainties, but were not used: {first_few(idle, 8)}.")
        account, count, unknowns = (
            accounted(account, roles),
            len(system.equations),
            [one.name for one in system.unknowns],
        )
    else:
        if "unknowns" in spec:
            raise StudyError("a shape needs no start values.", "unknowns")
        system, start, units = None, np.zeros(0), dict.fromkeys(SHAPES[shape].axes, unit("m"))
        roles = {key: key for key in (*units, *spec["points"])}
        roles |= {f"rho_{a}_{b}": f"rho_{a}{b}" for a, b in combinations(units, 2) if f"rho_{a}{b}" in roles}
        count, unknowns = len(SHAPES[shape].equations), SHAPES[shape].unknowns.split()
    read = Variables(spec, roles, units, [*columns.names, *chosen] if system else [], sigma_scale)
    if twice := repeated(read.points.names):
        notes.append(f"A name is repeated: {named(twice)}. Each row counts as a point of its own.")
    fit = EquationFit(system, shape, start, read.variables, read.points, read.rows, notes + read.notes, account)
    check_size(fit, count, unknowns)
    alike = [read.variables[j] for j in fit.alike]
    if not read.points.covariance.any() and not all(one.unit.measures_like(alike[0].unit) for one in alike):
        cause = f"{listed([one.name for one in alike])} measure different things, so one σ cannot serve them all."
        raise StudyError(f"{cause} Give each its σ.", "variables")
    return fit
