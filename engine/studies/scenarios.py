"""The [scenarios] of a study: named sets of changes, each of which starts from the study as it was written."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..core.mistakes import at, table, text
from ..quantities.uncertainty import SPREADS
from ..readers.study_tables import Tables, entry_at, flattened, steps

Way = tuple[str, ...]
Changes = dict[Way, Any]
"""New entries by their keys. None removes one."""


def removed_keys(given: object) -> list[Way]:
    """The keys under `unset`: each is dotted, or a list of names where one has a dot in it."""
    with at("unset"):
        keys = given if isinstance(given, list) else [given]
        return [tuple(map(text, key)) if isinstance(key, list) and key else steps(text(key)) for key in keys]


def written(changes: Iterable[tuple[Way, Any]]) -> tuple[Tables, list[Any]]:
    """Changes as a study file holds them: nested tables of what is set, and the keys for `unset`."""
    entries: Tables = {}
    unset: list[Any] = []
    for way, value in changes:
        if value is None:
            unset.append(list(way) if "." in "".join(way) else ".".join(way))
        else:
            node = entries
            for key in way[:-1]:
                node = node.setdefault(key, {})
            node[way[-1]] = value
    return entries, unset


def changes_of(scenario: Mapping[str, Any]) -> Changes:
    entries = {key: entry for key, entry in table(scenario).items() if key != "unset"}
    return dict.fromkeys(removed_keys(scenario.get("unset", []))) | dict(flattened(entries))


def _as_written(tables: Tables, way: Way) -> Iterator[tuple[Way, Any]]:
    """What takes back a change of this key."""
    if "*" in way:
        before, rest = way[: way.index("*")], way[way.index("*") + 1 :]
        node = entry_at(tables, before) or {}
        for name in node if isinstance(node, dict) else map(str, range(1, len(node) + 1)):
            if entry_at(node, (name, *rest)) is not None:
                yield from _as_written(tables, (*before, name, *rest))
        return
    # A half_width takes the place of a sigma, so it is the sigma that must come back.
    rivals = [(*way[:-1], spread) for spread in SPREADS] if way[-1] in SPREADS else []
    way = next((rival for rival in rivals if entry_at(tables, rival) is not None), way)
    yield way, entry_at(tables, way)


def switches(opened: Tables) -> dict[str, Changes]:
    """For each scenario, what leads to it from any other: its own entries, and those put back that only others set."""
    scenarios = {name: changes_of(scenario) for name, scenario in opened.get("scenarios", {}).items()}
    back = dict(change for changes in scenarios.values() for way in changes for change in _as_written(opened, way))

    def is_covered(way: Way, changes: Changes) -> bool:
        return any(way[: len(other)] == other[: len(way)] for other in changes)

    return {
        name: {way: value for way, value in back.items() if not is_covered(way, changes)} | changes
        for name, changes in scenarios.items()
    }


def anchored(opened: Tables, tables: Tables) -> Tables:
    """`tables` with scenarios that give from there what they gave from `opened`, whichever of them is on show."""
    if not opened.get("scenarios") or tables.get("scenarios") != opened["scenarios"]:
        return tables
    scenarios = dict(opened["scenarios"])
    for name, changes in switches(opened).items():
        stated = changes_of(scenarios[name])
        needed = {way: value for way, value in changes.items() if way in stated or entry_at(tables, way) != value}
        if needed != stated:
            entries, unset = written(needed.items())
            scenarios[name] = entries | ({"unset": unset} if unset else {})
    return tables | {"scenarios": scenarios}
