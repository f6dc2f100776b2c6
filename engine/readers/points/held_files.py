"""The `files` of a fit: the text of each file that a page was given, and the user's columns and units for it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from ...core.mistakes import at, table, text
from ...models.fit.columns import columns_of, count_predictors
from ...models.fit.equations import FRAMES
from .point_files import PointFile, point_file

USES = ("points", *FRAMES, "further")

_read = lru_cache(6)(point_file)  # each choice of a unit or a role reads all files again


def file_held(entry: Mapping[str, Any]) -> PointFile:
    file = _read(text(entry.get("name", "points")), text(entry.get("text")))
    with at(file.name):
        read = file.table.with_chosen_units(table(entry.get("units", {})))
    read = replace(read, notes=(*map(text, entry.get("notes", ())), *read.notes))
    return file._replace(table=read, chosen=tuple(table(entry.get("columns", {})).items()))


def held_file(entry: Mapping[str, Any], model: str) -> PointFile:
    """Columns that were chosen for another model wait until that is chosen again."""
    file = file_held(entry)
    known = columns_of(model, count_predictors(dict(file.chosen))).known
    return file._replace(chosen=tuple((role, key) for role, key in file.chosen if role in known))


def held_files(spec: Mapping[str, Any], model: str) -> dict[str, PointFile]:
    """By their USES."""
    with at("files"):
        given = table(spec["files"], (*USES, "edits"))
        entries = {use: table(given[use]) for use in USES if use in given}
    return {use: held_file(entry, model) for use, entry in entries.items()}


def chosen_of_lists(files: Mapping[str, PointFile]) -> dict[str, object]:
    """The chosen columns of a source's and a target's list, as one table."""
    chosen = [(frame, role, key) for frame in FRAMES for role, key in files[frame].chosen]
    return {
        f"{frame}_name" if role == "name" else role: key
        for frame, role, key in chosen
        if role == "name" or frame in role
    }
