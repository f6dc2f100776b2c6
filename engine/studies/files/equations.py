"""What is particular to the file of a fit by equations, or of a shape: which names it gives, and what fits it."""

from contextlib import suppress
from typing import NamedTuple

from ...core.accounts import Account
from ...core.mistakes import StudyError
from ...models.equations.shapes import SHAPES
from ...models.equations.system import names_in
from ...readers.equations.embedding import embed_table, equations_of, shape_columns, shape_uses
from ...readers.equations.fit import DISTRIBUTIONS, accounted, equation_roles, read_fit
from ...readers.equations.roles import Columns, as_name, kind_of
from ...readers.equations.variables import ALL
from ...readers.points.held_files import file_held
from ...readers.study_tables import Tables
from ...readers.tables.account import Use, account_of
from ...readers.tables.headings import is_sigma_of, read_heading
from ...readers.tables.table import Table
from .contents import Entry
from .settings import Carried


class Names(NamedTuple):
    columns: list[str]  # all that an equation can use
    variables: dict[str, str]  # the column of each
    unknowns: list[str]


def _columns(spec: Tables) -> Columns:
    return Columns(spec.get("points", {}), spec.get("columns", {}))


def names_of(spec: Tables) -> Names:
    """As far as they can be told from a study that may hold a mistake."""
    found = Names([], {}, [])
    with suppress(StudyError):
        columns, stated = _columns(spec), spec.get("unknowns", {})
        found.columns.extend(as_name(heading) for heading in columns.headings.values() if not kind_of(heading))
        for name in names_in(equations_of(spec)) if "points" in spec else ():
            if name not in stated and (key := columns.of_name(name)):
                found.variables[name] = key
            else:
                found.unknowns.append(name)
    return found


def with_equations(spec: Tables, equations: list[str]) -> Tables:
    """The entries for other equations. Start values stay with their names, and new unknowns are to be guessed."""
    names, stated = names_of(spec | {"equations": equations}), spec.get("unknowns", {})
    if not names.variables:  # a slip of the hand must not cost the start values
        return {"equations": equations}
    pairs = [pair for pair in spec.get("correlations", []) if set(pair["between"]) <= names.variables.keys()]
    unknowns = {name: stated.get(name, "") for name in names.unknowns}
    return {
        "equations": equations,
        "unknowns": unknowns if any(unknowns.values()) else None,
        "correlations": pairs or None,
    }


def _straight_line(columns: Columns) -> str:
    """Something to start from: the second column of values against the first."""
    headings = [
        heading
        for heading in columns.headings.values()
        if not kind_of(heading) and read_heading(heading).kind != "name"
    ]
    headings = headings if headings[1:] else list(columns.headings.values())
    names = [as_name(h) for h in headings if not any(is_sigma_of(h, other) for other in headings)]
    names = ["x", "y"] if all(map(columns.of_name, "xy")) else names
    first, second = ("a", "b") if not {"a", "b"} & set(names) else ("offset", "slope")
    return f"{names[1]} = {first} + {second} * {names[0]}" if names[1:] and names[0].isidentifier() else "y = a + b * x"


def suits(spec: Tables, clean: Tables) -> bool:
    """Whether the file in `clean` has the columns that the study's shape or equations take."""
    with suppress(StudyError):
        read = embed_table(clean, None)
        return "equations" not in spec or all(map(_columns(read).of_name, names_of(spec).variables))
    return False


def fitting(spec: Tables) -> Carried:
    """Without the settings that have come along from another model, and do not fit this one or its table."""
    spec, lost = dict(spec), []
    if spec.get("distribution", "normal") not in DISTRIBUTIONS:
        del spec["distribution"]
        lost.append("the distribution")
    if shape := spec.get("model"):
        names = list(SHAPES[shape].axes)
        lost += ["the start values"] if spec.pop("unknowns", None) else []
    elif "points" in spec:
        spec["equations"] = spec.get("equations") or [_straight_line(_columns(spec))]
        names = [*_columns(spec).names, *spec.get("columns", {}), *names_of(spec).variables]
    else:
        return Carried(spec, lost)
    lost += [f"the σ of {name}" for name in spec.get("variables", {}) if name not in (*names, ALL)]
    kept = {
        "variables": {name: entry for name, entry in spec.pop("variables", {}).items() if name in (*names, ALL)},
        "correlations": [pair for pair in spec.pop("correlations", []) if set(pair["between"]) <= set(names)],
    }
    spec |= {key: entry for key, entry in kept.items() if entry}
    try:
        read_fit(spec, 1.0)
    except StudyError as mistake:
        if mistake.place and mistake.place[0].startswith("variables.") and spec.pop("variables", None):
            lost.append("the variables' σ, as their units are others")
    return Carried(spec, lost)


def variables_of(spec: Tables) -> dict[str, bool]:
    """Each variable, and whether the table has a column of its σ."""
    if shape := spec.get("model"):
        return {axis: f"sigma_{axis}" in spec.get("points", {}) for axis in SHAPES[shape].axes}
    roles = _roles(spec)
    return {name: f"sigma_{name}" in roles for name in names_of(spec).variables}


def _roles(spec: Tables) -> dict[str, str]:
    with suppress(StudyError):
        return equation_roles(_columns(spec), equations_of(spec), list(names_of(spec).variables))
    return {}


def accounts_of(spec: Tables) -> list[Account]:
    """With the roles that the study's equations give the columns."""
    accounts = spec.get("read_from", {}).get("account", [])
    return accounted(accounts, _roles(spec)) if "equations" in spec else accounts


def listed_file(spec: Tables, entry: Entry) -> tuple[Table, Account, list[str]]:
    """The file's table, its account as far as that can be told, and the roles that a column can be given."""
    file, uses = file_held(entry), dict[int, Use]()
    if shape := spec.get("model"):
        names = list(SHAPES[shape].axes)
        found = shape_columns(shape, file.table, dict(file.chosen), lenient=True)
        uses = shape_uses({k: Use((role,), file.table.units[k]) for role, k in found.roles.items()})
    else:
        taken = names_of(spec)
        names = [*taken.variables, *taken.unknowns]
    sized = names if shape else taken.variables
    roles = ["name", *names, *(f"{kind}_{name}" for kind in ("sigma", "radius") for name in sized), "enable"]
    roles += [" + ".join(f"sigma_{name}" for name in names)] if shape else []
    return file.table, next(iter(accounts_of(spec)), None) or account_of(entry["name"], file.table, uses), roles
