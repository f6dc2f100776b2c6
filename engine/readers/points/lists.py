"""Two lists of points as one table: from two files, or from one that has them side by side."""

import math
from pathlib import PurePath
from typing import Any

from ...core.mistakes import StudyError, named
from ...core.remedies import ADD_NAMES, ColumnQuestion
from ...models.fit.equations import FRAMES
from .columns import PointColumns
from .from_tables import repeated

Lists = dict[str, list[Any]]


def of_frame(role: str, frame: str) -> str:
    """A list's columns are read as a source's, whichever frame they are of."""
    return role.replace("source", frame)


def matched(titles: list[str], lists: list[Lists], notes: list[str]) -> Lists:
    """One table from two lists. A point that is in only one of them gets NaN in the other frame."""
    if any("name" not in points for points in lists):
        lists = _named_by_row(titles, lists, notes)
    places: list[dict[str, int]] = []
    for title, points in zip(titles, lists, strict=True):
        places.append({name: k for k, name in reversed(list(enumerate(points["name"])))})
        if twice := repeated(points["name"]):
            notes.append(f"A name is repeated in {PurePath(title).name}: {named(twice)}. Its first row was used.")
    if not places[0].keys() & places[1].keys():
        examples = "; ".join(
            f"{title} has {named(points['name'], 3)}" for title, points in zip(titles, lists, strict=True)
        )
        raise StudyError(f"the two lists have no point's name in common: {examples}.")
    names = list(dict.fromkeys(lists[0]["name"] + lists[1]["name"]))
    merged: Lists = {"name": names}
    for frame, points, place in zip(FRAMES, lists, places, strict=True):
        for role, column in points.items():
            if role == "enable":
                before = merged.get(role, [True] * len(names))
                merged[role] = [
                    on and (name not in place or column[place[name]]) for name, on in zip(names, before, strict=True)
                ]
            elif role != "name":
                merged[of_frame(role, frame)] = [column[place[name]] if name in place else math.nan for name in names]
    return merged


def _named_by_row(titles: list[str], lists: list[Lists], notes: list[str]) -> list[Lists]:
    first, second = (len(points["source_x"]) for points in lists)
    if first != second:
        problem = (
            f"this list has no column of names, and lists of {first} and {second} points cannot be paired row by row."
        )
        raise StudyError(ColumnQuestion.of(problem, ADD_NAMES, "name=1"), titles["name" in lists[0]])
    notes.append("The points were paired row by row, as there are no names in both lists to match them by.")
    names = next((points["name"] for points in lists if "name" in points and not repeated(points["name"])), None)
    return [points | {"name": names or [str(k + 1) for k in range(first)]} for points in lists]


def side_by_side(found: PointColumns, columns: Lists, notes: list[str]) -> Lists:
    """The table's columns, with its right half matched to its left by name where the names of a row differ."""
    table, right = found.table, found.second_names
    if right is None or all(row.cells[right] in ("", row.cells[found.roles["name"]]) for row in table.rows):
        return columns
    keys = [found.roles["name"], right][:: 1 if found.roles["source_x"] < found.roles["target_x"] else -1]
    halves = []
    for frame, key in zip(FRAMES, keys, strict=True):
        rows = [k for k, value in enumerate(columns[f"{frame}_x"]) if not math.isnan(value)]
        half = {role.replace(frame, "source"): column for role, column in columns.items() if frame in role}
        half |= {"enable": columns["enable"]} if "enable" in columns and key != right else {}
        half["name"] = [row.cells[key] or table.place(row) for row in table.rows]
        halves.append({role: [column[k] for k in rows] for role, column in half.items()})
    notes.append(
        f"The names in columns {found.roles['name'] + 1} and {right + 1} differ within a row, so the table was read "
        "as two lists side by side, and matched by name."
    )
    return matched([f"column {key + 1}" for key in keys], halves, notes)
