"""Which column holds each variable of some equations, and which its σ, its radius and its correlations."""

import re
from collections.abc import Iterable, Mapping
from itertools import permutations

from ...core.mistakes import StudyError, quoted, suggestion
from ..tables.headings import SPREADS, is_sigma_of, read_heading
from ..tables.vocabulary import KINDS, multiple, parts_of, split_unit, squeezed

COMPANIONS = (*SPREADS, "radius", "rho", "covariance")


def as_name(heading: str) -> str:
    """How an equation writes a heading: "Time since start" is Time_since_start."""
    return re.sub(r"\W+", "_", heading).strip("_")


class Columns:
    """The keys of a study's points, and the user's choices among them."""

    def __init__(self, keys: Iterable[str], chosen: Mapping[str, object]) -> None:
        self.headings = {key: split_unit(key)[0] for key in keys if key not in ("name", "enable")}
        self.chosen = {role: self._find(role, str(column).strip()) for role, column in chosen.items()}

    def _find(self, role: str, column: str) -> str:
        keys = (key for key, heading in self.headings.items() if column in (key, heading))
        if (key := next(keys, "")) or not column:
            return key
        raise StudyError(f"there is no column {quoted(column)}.{suggestion(column, self.names)}", f"columns.{role}")

    @property
    def names(self) -> list[str]:
        return [as_name(heading) for heading in self.headings.values()]

    def of_name(self, name: str) -> str:
        """The key of the column that an equation means by a name, or ""."""
        if name in self.chosen:
            return self.chosen[name]
        return next((key for key, heading in self.headings.items() if name in (as_name(heading), as_name(key))), "")


def _subject(heading: str) -> str:
    """What a column of σ, weights or correlations is about, without blanks."""
    words = parts_of(multiple(heading)[1])
    return "".join(w for w in words if KINDS.get(w.lower()) not in COMPANIONS and w.lower() not in ("standard", "of"))


def kind_of(heading: str) -> str:
    """One of COMPANIONS, if a word of the heading says so."""
    kinds = (KINDS.get(word.lower()) for word in parts_of(multiple(heading)[1]))
    kind = next((kind for kind in kinds if kind in COMPANIONS), "")
    return "variance" if kind == "sigma" and read_heading(heading, True).kind == "variance" else kind or ""


def _owners(heading: str, variables: Mapping[str, str]) -> list[str]:
    """The variable that a column speaks of, by its own heading or its name. x and X may both be there."""
    alike = [
        name
        for name, own in variables.items()
        if is_sigma_of(heading, own)
        or (kind_of(heading) and _subject(heading).lower() in (squeezed(own), squeezed(name)))
    ]
    return [name for name in alike if variables[name] in heading[1:]][:1] or alike[:1]


def known_roles(names: list[str]) -> list[str]:
    sizes = [f"{kind}_{name}" for kind in ("sigma", "radius") for name in names]
    return [*names, *sizes, *(f"rho_{a}_{b}" for a, b in permutations(names, 2))]


def roles_of(columns: Columns, names: list[str], targets: list[str]) -> dict[str, str]:
    """The key for each role: a variable's name, "sigma_NAME", "radius_NAME" or "rho_NAME_NAME".

    A plain "sigma" is that of the `targets`.
    """
    roles = {name: key for name in names if (key := columns.of_name(name))}
    variables = {name: columns.headings[key] for name, key in roles.items()}
    chosen = {role: key for role, key in columns.chosen.items() if role in known_roles(list(roles))}
    free = {k: h for k, h in columns.headings.items() if k not in (*roles.values(), *chosen.values())}
    guessed = {}
    for key, heading in sorted(free.items(), key=lambda column: not _subject(column[1])):
        kind, subject = kind_of(heading) or "sigma", _subject(heading)
        if kind in ("rho", "covariance"):
            pairs = [(a, b) for a, b in permutations(variables, 2) if names.index(a) < names.index(b)]
            both = [(a, b) for a, b in pairs if subject in (_subject(f"{a} {b}"), _subject(f"{b} {a}"))]
            for a, b in both or (pairs if len(pairs) == 1 and not subject else []):
                guessed[f"rho_{a}_{b}"] = key
        else:
            for name in _owners(heading, variables) if subject else targets:
                guessed.setdefault(f"{'radius' if kind == 'radius' else 'sigma'}_{name}", key)
    return {role: key for role, key in (guessed | chosen | roles).items() if key}
