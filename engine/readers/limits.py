"""A study's [limits] table."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from ..core.angles import wrapped
from ..core.mistakes import StudyError, at, choice, quoted, table
from ..methods.limits import Limit
from ..methods.protocol import Output
from ..quantities.numbers import number, plain, quantity
from ..quantities.units import Unit, describe, unit

SIDES = ("lower", "upper")
MOST_LIMITED = 1000  # outputs


class Side(NamedTuple):
    """One entry of the table."""

    output: str
    way: tuple[str, ...]  # its keys, of which the last should be one of SIDES
    entry: object


def sides_in(limits: object, way: tuple[str, ...] = ()) -> Iterator[Side]:
    """TOML reads P.x = {…} as nested tables, and "P.x" = {…} as one key; both mean the same."""
    for key, entry in table(limits).items():
        if isinstance(entry, dict):
            yield from sides_in(entry, (*way, key))
        else:
            yield Side(".".join(way), (*way, key), entry)


def _named_unit(output: Output) -> Unit | None:
    """A fit keeps its file's own unit as a mere word, and that need not be one that we know."""
    try:
        return unit(output.unit.symbol)
    except StudyError:
        return None


def _place(entry: object, output: Output) -> float:
    own, like = output.unit, _named_unit(output)
    if like is None:
        return number(entry.strip().removesuffix(own.symbol) if isinstance(entry, str) else entry) * own.factor
    given = quantity(entry)
    if not given.unit.symbol and like.symbol:
        if given.number or like.offset:
            raise StudyError(f"{quoted(entry)} needs a unit, as in '{given.number:.15g} {own.symbol}'.")
        return 0.0
    if not (given.unit.measures_like(like) or (given.unit.is_ratio and not like.symbol)):
        what = f"{quoted(entry)} is {describe(given.unit)}, and {output.name} is {describe(like)}"
        raise StudyError(f"the unit does not fit: {what}.")
    if given.unit.offset and not like.offset:
        raise StudyError(f"{quoted(entry)} could be a temperature or a difference. Write it in {own.symbol}.")
    return given.si if (like.factor, like.offset) == (own.factor, own.offset) else like.express(given.si) * own.factor


def _around(lower: float, upper: float, value: float) -> tuple[float, float]:
    """A direction's limits, within half a turn of its value. The arc between two may pass through zero."""
    if math.isinf(lower) or math.isinf(upper):
        lower, upper = (end if math.isinf(end) else value + float(wrapped(end - value)) for end in (lower, upper))
        return lower, upper
    if upper - lower > math.tau * (1 + 1e-12):
        raise StudyError("the limits of a direction must not be more than a full turn apart.")
    if math.pi < lower - upper <= math.tau:
        upper += math.tau
    turns = math.tau * round(((lower + upper) / 2 - value) / math.tau)
    return lower - turns, upper - turns


def _limit(entries: dict[str, object], output: Output) -> Limit:
    places = {"lower": -math.inf, "upper": math.inf}
    for side, entry in entries.items():
        with at(side):
            places[side] = _place(entry, output)
    lower, upper = places.values()
    value = output.value if math.isfinite(output.value) else 0.0
    if output.circular:
        lower, upper = _around(lower, upper, value)
    low, high = (plain(str(entries.get(side, ""))) for side in SIDES)
    if lower > upper:
        raise StudyError(f"the lower limit {quoted(low)} lies above the upper limit {quoted(high)}.")
    sizes = [abs(end) for end in (lower, upper) if math.isfinite(end)]
    slack = 4 * max(output.resolution, math.ulp(min(sizes)))
    return Limit(lower, upper, (low, high), slack, output.circular and len(sizes) == 2)


def _checked(side: Side, names: Collection[str]) -> str:
    """The side's key."""
    key, whole = side.way[-1], ".".join(side.way)
    if not side.output or (side.output not in names and key not in SIDES):
        with at(whole):
            example = f"as in {'NAME' if key in SIDES else whole} = {{ lower = ..., upper = ... }}"
            raise StudyError(f"expected an output's name with a table, {example}.")
    with at(side.output):
        choice(side.output, names, "output")
        return choice(key, SIDES, "key")


def read_limits(limits: object, outputs: Sequence[Output]) -> dict[int, Limit]:
    """By the row of their output, in the table's order. A mistake's place begins with the output's name."""
    rows = {output.name: k for k, output in enumerate(outputs)}
    stated: dict[str, dict[str, object]] = {}
    for side in sides_in(limits):
        key, entries = _checked(side, rows), stated.setdefault(side.output, {})
        if key in entries:
            raise StudyError("it is given twice.", side.output, key)
        entries[key] = side.entry
    if len(stated) > MOST_LIMITED:
        raise StudyError(f"at most {MOST_LIMITED:,} outputs can have limits, not {len(stated):,}.")
    found = {}
    for name, entries in stated.items():
        with at(name):
            found[rows[name]] = _limit(entries, outputs[rows[name]])
    return found
