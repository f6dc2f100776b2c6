"""What a sweep varies: one setting of a study, or several together, and the values to give it."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ...core.mistakes import StudyError, at, choice, quoted, whole_number
from ...quantities.numbers import Quantity, number, quantity
from ...quantities.uncertainty import SYSTEMATIC_KEYS
from ...quantities.units import describe
from ...readers.stages import other_studies, stage_inputs
from ...readers.study_tables import Key, entry_at, plain, replaced, steps
from ..factors import in_effect
from ..kinds import kind_of
from ..scenarios import changes_of
from ..study import Study
from .lists import joined, split

MOST_POINTS = 100_000

ALPHA = ("fuzzy", "alpha")
SCENARIO = ("scenario",)

Value: TypeAlias = float | int | bool | str

_SHORT = {
    "alpha": ALPHA,
    "α": ALPHA,
    "epochs": ("inputs", "*", "epochs"),
    "rho": ("correlations", "*", "rho"),
    **{name: ("run", name) for name in ("trials", "coverage", "seed")},
}
_WHOLE = ("epochs", "trials", "seed", "degree", "digits")


@dataclass(frozen=True)
class Axis:
    name: str  # as the user wrote it
    keys: tuple[tuple[str, ...], ...]  # all get the same value
    values: tuple[Value, ...]  # numbers in `unit`, or words
    unit: str = ""
    log: bool = False
    text: str = ""  # the values as the user wrote them, if they came as text

    @property
    def label(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name

    @cached_property
    def is_numeric(self) -> bool:
        return not any(isinstance(value, str | bool) for value in self.values)

    @property
    def pair(self) -> str:
        """As --vary takes it."""
        written = (str(value).lower() if isinstance(value, bool) else value for value in self.values)
        words = (f"{value} {self.unit}".rstrip() for value in written)
        return f"{self.name}={self.text or joined(list(words))}"

    def written(self, k: int) -> str:
        """The k-th value, for people."""
        value = self.values[k]
        if isinstance(value, float):
            others = self.values[max(k - 1, 0) : k + 2] if self.is_numeric else ()
            gap = min((abs(float(other) - value) for other in others if other != value), default=abs(value))
            digits = 4 + int(max(0, np.log10(abs(value) / gap) - 1)) if value else 1
            return f"{float(f'{value:.{digits}g}'):.15g} {self.unit}".rstrip()
        return str(value).lower() if isinstance(value, bool) else str(value)

    def entry(self, k: int) -> Value:
        """The k-th value, as a study writes it."""
        return f"{self.values[k]!r} {self.unit}" if self.unit else self.values[k]


def changes_at(study: Study, place: Iterable[tuple[Axis, int]]) -> dict[Key, Any]:
    """What a point of the grid changes in the study. A scenario comes first, and each size is the one in effect."""
    spec = study.spec
    scenario: dict[Key, Any] = {}
    varied: dict[tuple[str, ...], Value] = {}
    for axis, k in place:
        if axis.keys == (SCENARIO,):
            scenario = dict(changes_of(spec["scenarios"][axis.values[k]]).items())
        else:
            varied |= dict.fromkeys(axis.keys, axis.entry(k))
    with suppress(StudyError):  # the run of this point says what is wrong with its scenario
        for key, value in scenario.items():
            spec = replaced(spec, key, value)
        return {**scenario, **in_effect(spec, varied)}
    return scenario | dict(varied.items())


def read_pairs(texts: Iterable[str]) -> dict[str, str]:
    """From KEY=VALUES, as the command line and a study's [view] table write them."""
    vary = {}
    for text in texts:
        key, sign, values = (part.strip() for part in text.partition("="))
        if not sign or not key:
            raise StudyError(f"expected KEY=START:STOP:COUNT, not {quoted(text)}.")
        if key in vary:
            raise StudyError(f"{quoted(key)} is varied twice.")
        vary[key] = values
    return vary


def read_axes(study: Study, vary: object) -> tuple[Study, list[Axis]]:
    """The axes of {name: values}, and the study with any correlation that they name and it lacks."""
    if not isinstance(vary, Mapping) or not 1 <= len(vary) <= 2:
        raise StudyError('a sweep varies one or two settings, as in {"s.sigma": "1mm:10mm:10"}.')
    axes = []
    for given, values in vary.items():
        name = "+".join(map(str, given)) if isinstance(given, tuple) else str(given).strip()
        with at(name[:200]):
            keys = []
            for word in name.split("+"):
                study, key = _resolved(study, word.strip())
                keys.append(key)
            text = values if isinstance(values, str) else ""
            axes.append(_checked(study, Axis(name, tuple(keys), *_values(values, keys[0]), text)))
    keys = [key for axis in axes for key in axis.keys]
    for k, key in enumerate(keys):
        if any(_overlap(key, other) for other in keys[:k]):
            raise StudyError(f"{quoted('.'.join(key))} is varied twice.")
    if (count := int(np.prod([len(axis.values) for axis in axes]))) > MOST_POINTS:
        raise StudyError(f"the grid has {count:,} points; the limit is {MOST_POINTS:,}.")
    return study, axes


def _overlap(a: tuple[str, ...], b: tuple[str, ...]) -> bool:
    a, b = ((*key[:-1], "sigma") if key[-1] in ("half_width", "relative_sigma") else key for key in (a, b))
    return all("*" in pair or pair[0] == pair[1] for pair in zip(a, b, strict=False))


def _resolved(study: Study, word: str) -> tuple[Study, tuple[str, ...]]:
    """The full key of a setting that may be written short, such as s.sigma for inputs.s.sigma."""
    spec, way = study.spec, steps(word)
    inputs = spec.get("inputs", {}) | spec.get("variables", {})
    if pair := re.fullmatch(r"rho\( *(\w+) *, *(\w+) *\)", word):
        names = [choice(name, inputs, "input") if "inputs" in spec else name for name in pair.groups()]
        listed = spec.get("correlations", [])
        position = next((k for k, entry in enumerate(listed) if {*entry["between"]} == {*names}), len(listed))
        if position == len(listed):
            study = study.replace({"correlations": [*listed, {"between": names, "rho": 0}]})
        return study, ("correlations", str(position + 1), "rho")
    if word in _SHORT and word in inputs:
        raise StudyError(f"this is also an input's name. Write '{word}.value' or '{'.'.join(_SHORT[word])}'.")
    if word in _SHORT:
        return study, _SHORT[word]
    for section in ("inputs", "effects", "variables"):
        entries = spec.get(section, {})
        # An input may be called "inputs" or "run", so a key that reads both ways keeps its full meaning.
        if way[0] in entries and not (len(way) > 1 and way[0] in spec and entry_at(spec, way[:2]) is not None):
            rest = way[1:] or ("value" if section == "inputs" else "sigma",)
            is_systematic = rest[0] in SYSTEMATIC_KEYS and (section, rest[0]) != ("effects", "per")
            return study, (section, way[0], *(["systematic"] if is_systematic else []), *rest)
    for name, key, _ in stage_inputs(spec):
        if word == name or word.startswith(f"{name}."):
            rest = way[len(steps(name)) :] or ("value",)
            return study, (*key, *(["systematic"] if rest[0] in SYSTEMATIC_KEYS else []), *rest)
    if way[0] in (others := other_studies(spec)) and way[0] not in spec:
        other = study.with_spec(entry_at(spec, others[way[0]]))
        inner = _resolved(other, ".".join(way[1:]) or "sigma_scale")
        if inner[0] is other and inner[1][0] not in ("run", "fuzzy", "scenario"):
            return study, (*others[way[0]], *inner[1])
    if way[0] in ("title", "description", "view", "scenarios", "format", "kind"):
        raise StudyError("this changes no result, so there is nothing to sweep.")
    if way[0] not in (*spec, *kind_of(spec).keys, "sigma_scale", "scenario", "fuzzy", "run"):
        choice(
            way[0],
            [
                *inputs,
                *spec.get("effects", {}),
                *(name for name, *_ in stage_inputs(spec)),
                *_SHORT,
                "sigma_scale",
                "scenario",
            ],
            "setting",
        )
    return study, way


def _checked(study: Study, axis: Axis) -> Axis:
    if len(axis.keys) > 1 and {ALPHA, SCENARIO} & {*axis.keys}:
        raise StudyError("α and the scenario cannot be varied together with another setting.")
    if axis.keys == (SCENARIO,):
        for name in axis.values:
            choice(name, study.scenarios, "scenario")
    if axis.keys == (ALPHA,) and (axis.unit or not axis.is_numeric or any(not 0 <= float(a) <= 1 for a in axis.values)):
        raise StudyError("α is a bare number from 0 to 1.")
    return axis


def _values(given: object, key: tuple[str, ...]) -> tuple[tuple[Value, ...], str, bool]:
    """Values, their unit and whether they are spaced by a factor; from START:STOP:COUNT[:log] or a list."""
    whole, words = key[-1] in _WHOLE, key == SCENARIO
    if isinstance(given, str) and ":" in given and not words:
        numbers, symbol, log = _grid(given)
        return tuple(dict.fromkeys(map(round, numbers) if whole and not symbol else numbers)), symbol, log
    hint = ""
    if isinstance(given, str):
        if ";" not in given and re.search(r"\d,\d", given):
            hint = " If there are decimal commas, put semicolons between the values."
        given = [{"true": True, "false": False}.get(piece, piece) for piece in split(given, names=words)]
    elif isinstance(given, Mapping) or not isinstance(given, Iterable):
        raise StudyError(f"expected START:STOP:COUNT or a list of values, not {quoted(given)}.")
    values = plain([value for value, _ in zip(given, range(MOST_POINTS + 1), strict=False)])
    if not 1 <= len(values) <= MOST_POINTS:
        raise StudyError(f"a list holds 1 to {MOST_POINTS:,} values.")
    if not all(isinstance(value, Value) and value != "" for value in values):
        raise StudyError("each value must be a number, a number with a unit, or a word.")
    symbol = ""
    if amounts := [] if words else _quantities(values):
        numbers, symbol = _in_one_unit(amounts)
        values = [int(x) if whole and not symbol and x % 1 == 0 else x for x in numbers]
    if len(set(values)) < len(values):
        raise StudyError(f"the value {quoted(next(v for v in values if values.count(v) > 1))} is given twice.{hint}")
    return tuple(values), symbol, bool(amounts) and _spans_decades(values)


def _quantities(values: list[Any]) -> list[Quantity]:
    """The values as quantities, or none if any is a word, as "normal" and "0.6 mm + 1 ppm" are."""
    try:
        return [quantity(value) for value in values]
    except StudyError:
        if not any(isinstance(value, str | bool) for value in values):
            raise
        return []


def _spans_decades(numbers: list[float]) -> bool:
    """A list such as 1, 10, 100 is best drawn on a logarithmic axis."""
    ordered = sorted(numbers)
    return len(ordered) > 2 and ordered[0] > 0 and ordered[-1] > 50 * ordered[0] and ordered[1] < 0.11 * ordered[-1]


def _in_one_unit(amounts: list[Quantity]) -> tuple[list[float], str]:
    """A bare 0 fits any unit."""
    unit = next((amount.unit for amount in amounts if amount.unit.symbol), amounts[0].unit)
    for value in amounts:
        if (not value.unit.measures_like(unit) or value.unit.offset != unit.offset) and (
            value.number or value.unit.symbol
        ):
            written = f"{value.number:g} {value.unit.symbol}".rstrip()
            raise StudyError(f"{quoted(written)} is not {describe(unit)} in {unit.symbol} like the other values.")
    return [_tidy(value.number * (value.unit.factor / unit.factor)) for value in amounts], unit.symbol


def _tidy(value: float) -> float:
    return float(f"{value:.15g}")


def _grid(text: str) -> tuple[list[float], str, bool]:
    parts = [part.strip() for part in text.split(":")]
    if len(parts) not in (3, 4):
        raise StudyError(f"expected START:STOP:COUNT or START:STOP:COUNT:log, not {quoted(text)}.")
    log = len(parts) == 4 and choice(parts[3], ("linear", "log"), "spacing") == "log"
    with at("COUNT"):
        count = whole_number(number(parts[2]), 2, MOST_POINTS)
    first, last = quantity(parts[0]), quantity(parts[1])
    # As in "1 to 5 mm", the unit may be written once, at the end.
    (start, stop), symbol = _in_one_unit([first if first.unit.symbol else Quantity(first.number, last.unit), last])
    if start == stop:
        raise StudyError("START and STOP must differ.")
    if log and min(start, stop) <= 0:
        raise StudyError("a logarithmic grid must lie above zero.")
    numbers = np.geomspace(start, stop, count) if log else np.linspace(start, stop, count)
    if not log:
        numbers[abs(numbers) < 1e-14 * abs(stop - start)] = 0.0
    digits = 13 if log and abs(stop / start - 1) > 1e-3 else 15  # geomspace leaves 3.9999999999999996
    return [float(f"{x:.{digits}g}") for x in numbers.tolist()], symbol, log
