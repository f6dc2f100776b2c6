"""A study as nested tables, the way TOML reads it. Tables are never changed in place, so studies can share them."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from os import PathLike, fspath
from typing import Any, TypeAlias

from ..core.held import Held
from ..core.mistakes import StudyError, at, quoted, suggestion
from ..quantities.frozen import as_quantiles, is_distribution
from ..quantities.numbers import quantity
from ..quantities.uncertainty import SPREADS

DEEPEST = 12
_GIVE_A_VALUE = {"value", "readings", "samples", "values"}

Tables: TypeAlias = dict[str, Any]

Key: TypeAlias = str | tuple[str, ...]
"""The way to an entry: "inputs.s.sigma", or a tuple where a name has a dot in it. Lists count from 1."""


def plain(value: Any, depth: int = 0) -> Any:
    """A copy made of dicts, lists, text, numbers and booleans alone."""
    if type(value) in (str, float, int, bool) or isinstance(value, Held):
        return value
    if depth > DEEPEST:
        raise StudyError(f"tables and lists may be nested {DEEPEST} deep at most.")
    if isinstance(value, Mapping):
        copy = {}
        for key, entry in value.items():
            with at(str(key)[:100]):
                if isinstance(entry, date) and key in ("until", "date"):  # TOML's own, or pandas'
                    copy[key] = entry.isoformat().removesuffix("T00:00:00")
                elif entry is not None:
                    copy[str(key)] = plain(entry, depth + 1)
        return copy
    if isinstance(value, list | tuple):
        return [plain(entry, depth + 1) for entry in value]
    if hasattr(value, "tolist"):  # NumPy and pandas
        return plain(value.tolist(), depth + 1)
    if isinstance(value, str | PathLike):
        return str(fspath(value))
    if is_distribution(value):
        return as_quantiles(value)
    raise StudyError(f"expected a number, text in quotes, a list or a table, not {quoted(value)}.")


def steps(key: Key) -> tuple[str, ...]:
    return tuple(key.split(".")) if isinstance(key, str) else key


def _position(entries: list[Any], step: str) -> int:
    if not (step.isascii() and step.isdigit() and len(step) < 10 and 1 <= int(step) <= len(entries)):
        raise StudyError(f"expected a position from 1 to {len(entries)}, not {quoted(step)}.")
    return int(step) - 1


def entry_at(node: Any, key: Key) -> Any:
    """The entry, or None if there is none. A * takes the first entry that has the rest of the key."""
    if not (way := steps(key)):
        return node
    if way[0] == "*" and isinstance(node, dict | list):
        found = (entry_at(entry, way[1:]) for entry in (node.values() if isinstance(node, dict) else node))
        return next((entry for entry in found if entry is not None), None)
    if isinstance(node, list):
        return entry_at({str(k): entry for k, entry in enumerate(node, 1)}, way)
    return entry_at(node.get(way[0]), way[1:]) if isinstance(node, dict) else None


def _is_input(entry: object) -> bool:
    return isinstance(entry, dict) and bool(_GIVE_A_VALUE & set(entry) or isinstance(entry.get("distribution"), dict))


def _making_way(entry: Tables, key: str) -> Tables:
    """An input without what its new `samples`, `values` or `distribution` give. They keep the unit of its value."""
    gone = {*_GIVE_A_VALUE, "read_from"} | (
        {"epochs"} if key == "values" else {*SPREADS, "distribution", "dof", "beta"}
    )
    kept = {name: part for name, part in entry.items() if name not in gone}
    with suppress(StudyError):
        if symbol := quantity(entry.get("value", entry_at(entry, "readings.1"))).unit.symbol:
            kept.setdefault("unit", symbol)
    return kept


def replaced(node: Any, key: Key, value: Any) -> Any:
    """`node` with one entry set, or removed if `value` is None. A * stands for each entry that has the rest of the key.

    A sigma, a half_width and a relative_sigma say the same thing, so setting one removes the others.
    Likewise an input's samples, values or quantiles replace the entries that they stand for.
    """
    if not (way := steps(key)):
        return value
    step, rest = way[0], way[1:]
    if len(way) > DEEPEST or not isinstance(node, dict | list):
        raise StudyError(f"there is no table here to hold {quoted(step)}.")
    copy: Any = node.copy()
    places: list[Any]
    if step == "*":
        every = node if isinstance(node, dict) else range(len(node))
        if not (places := [place for place in every if entry_at(node[place], rest) is not None]):
            raise StudyError(f"no entry has {quoted('.'.join(rest))}.")
    elif isinstance(node, list):
        places = [_position(node, step)]
    else:
        places = [step]
        if step not in node:
            if value is None:
                return node
            if rest and node and all(map(_is_input, node.values())):
                raise StudyError(f"there is no input {quoted(step)}.{suggestion(step, node)}")
            copy[step] = {}
        if step in SPREADS and value is not None:
            copy = {name: entry for name, entry in copy.items() if name == step or name not in SPREADS}
        is_whole = isinstance(value, dict) if step == "distribution" else step in ("samples", "values") and value
        if is_whole and not rest and _is_input(node):
            copy = _making_way(node, step) | {step: None}
    for place in reversed(places):
        copy[place] = replaced(copy[place], rest, value)
        if copy[place] is None:
            del copy[place]
    return copy


def flattened(tables: Mapping[str, Any], way: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each entry with its key. TOML reads a.b = 1 as nested tables, and "a.b" = 1 as one key; both mean the same."""
    for name, entry in tables.items():
        key = (*way, name) if way else steps(name)
        if isinstance(entry, dict) and entry:
            yield from flattened(entry, key)
        else:
            yield key, entry


def file_at(spec: Tables, key: tuple[str, ...]) -> Tables | None:
    """A file that the study holds: its name, its text, and how to read it."""
    if not (isinstance(entry := entry_at(spec, key), dict) and isinstance(entry.get("text"), str)):
        return None
    return entry if isinstance(entry.get("name"), str) else entry | {"name": key[-1]}
