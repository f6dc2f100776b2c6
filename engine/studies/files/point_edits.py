"""What a user has changed in a fit's table of points, as edits that can be made again when its file is read anew."""

from collections import Counter
from typing import Any

from ...core.mistakes import quoted
from ...readers.points.lists import Lists

Point = dict[str, Any]
Edit = dict[str, Any]
"""`point` is the row as it was read and `row` its place; `cells` are the changed ones, or there are none if it was
removed. A point that was added has `cells` alone."""

_SIZES = ("sigma_", "radius_", "rho_")


def _points(columns: Lists) -> list[Point]:
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=False)]


def _place(point: Point) -> tuple[Any, ...]:
    return tuple(
        point[role] for role in sorted(point) if role not in ("name", "enable") and not role.startswith(_SIZES)
    )


def _names(points: list[Point]) -> list[str]:
    return [str(point.get("name", row)) for row, point in enumerate(points, 1)]


def _pairs(read: list[Point], now: list[Point]) -> dict[int, int]:
    """For each row of the table, the one that it was read as: by its name and place, or else by either."""
    pairs: dict[int, int] = {}
    keys = [list(zip(_names(points), map(_place, points), strict=True)) for points in (read, now)]
    for part in (slice(2), slice(1, 2), slice(1)):
        free: dict[object, list[int]] = {}
        for row in sorted(set(range(len(read))) - set(pairs.values()), reverse=True):
            free.setdefault(keys[0][row][part], []).append(row)
        for row, key in enumerate(keys[1]):
            if row not in pairs and free.get(key[part]):
                pairs[row] = free[key[part]].pop()
    return pairs


def edits_between(read: Lists, now: Lists) -> list[Edit]:
    if read == now:
        return []
    before, after = _points(read), _points(now)
    pairs, edits = _pairs(before, after), list[Edit]()
    for row, point in enumerate(after):
        if row not in pairs:
            edits.append({"cells": point})
            continue
        was = {"enable": True, "name": str(pairs[row] + 1)} | before[pairs[row]]
        if cells := {role: cell for role, cell in point.items() if cell != was.get(role, "")}:
            edits.append({"point": before[pairs[row]], "row": pairs[row], "cells": cells})
    gone = set(range(len(before))) - set(pairs.values())
    return edits + [{"point": before[row], "row": row} for row in sorted(gone)]


def with_edits(read: Lists, edits: list[Edit], *, same_text: bool) -> tuple[Lists, list[str]]:
    """The table with the edits that still apply, and the others in words.

    An edit finds its point by a name that only one has, or else by its coordinates; by its row only in the `same_text`.
    """
    if not edits:
        return read, []
    points, lost = _points(read), []
    names, counts = _names(points), Counter(point.get("name") for point in points)
    by_name = {point["name"]: row for row, point in enumerate(points) if "name" in point and counts[point["name"]] == 1}
    by_place = {_place(point): row for row, point in enumerate(points)}
    edited: dict[int, Point] = {row: {"name": names[row]} | point for row, point in enumerate(points)}
    for edit in edits:
        was, cells = edit.get("point"), edit.get("cells")
        if was is None:
            fits = cells and all(role in cells for role in read if role != "enable") and cells["name"] not in by_name
            if cells and (fits or not read):
                edited[len(points) + len(edited)] = cells
            else:
                lost.append(f"the added point {quoted((cells or {}).get('name', ''))}")
            continue
        name = quoted(was.get("name", edit["row"] + 1))
        row = by_name.get(was.get("name"), by_place.get(_place(was)))
        if was.get("name") not in by_name and same_text and edit["row"] < len(points):
            row = edit["row"]
        if row is None or row not in edited:
            lost.append(f"the {'switch' if cells == {'enable': False} else 'edit'} of point {name}, which is gone")
        elif cells is None:
            del edited[row]
        else:
            stale = [
                role for role in cells if role not in ("name", "enable") and points[row].get(role) != was.get(role)
            ]
            edited[row] |= {role: cell for role, cell in cells.items() if role not in stale}
            lost += [f"the typed {role} of point {name}, as the file now gives another" for role in stale]
    roles = list(dict.fromkeys([*read, *(role for point in edited.values() for role in point)]))
    columns = {role: [point.get(role, role == "enable" or "") for point in edited.values()] for role in roles}
    if "name" not in read and columns.get("name") == [str(row + 1) for row in range(len(edited))]:
        columns.pop("name")
    return columns if edited else {}, lost
