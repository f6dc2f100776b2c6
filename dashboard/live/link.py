"""The part of a page's address after the #, which holds all that the user has changed.

A browser never sends that part in a request, so it can hold a whole study. It is JSON, compressed and in base 64.
"""

import base64
import json
import zlib
from collections.abc import Iterator
from typing import Any

from ...engine.core.mistakes import StudyError, text, whole_number
from ...engine.readers.study_tables import Tables, plain
from ...engine.readers.text import LARGEST_FILE
from ...engine.studies.kinds import name_of
from ...engine.studies.on_show import read_entries
from ...engine.studies.study import Study
from .document import Document, check_can_be_saved

FORMAT = 1
LONGEST = 1_500_000  # characters; Chromium allows 2 MB


def _differences(old: Any, new: Any, way: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    # The order of inputs and outputs matters, so a table is compared entry by entry only if that keeps it.
    if isinstance(old, dict) and isinstance(new, dict):
        kept = [key for key in old if key in new]
        if list(new)[: len(kept)] == kept:
            for key in old | new:
                if old.get(key) is not new.get(key):
                    yield from _differences(old.get(key), new.get(key), (*way, key))
            return
    elif old == new:
        return
    yield way, new


def _with(node: Any, way: list[str], value: Any) -> Any:
    if not way:
        return value
    changed = {**node, way[0]: _with(node.get(way[0], {}), way[1:], value)}
    return {key: entry for key, entry in changed.items() if entry is not None}


def _changed(spec: Tables, changes: list[Any]) -> Tables:
    for way, value in changes[:100_000]:
        spec = _with(spec, way, value)
    return plain({**spec})


def encode(named: Document, document: Document) -> str:
    """`named` is what the rest of the address stands for."""
    spec, shown = document.spec, document.shown
    for tables in filter(None, (spec, document.start, shown.pinned)):
        check_can_be_saved(tables)
    content = {"format": FORMAT, "changes": list(_differences(named.start, spec))}
    content |= {"output": shown.output, "alpha": shown.alpha, "tab": shown.tab} | shown.entries()
    content["opened"] = None if document.start is named.start else list(_differences(spec, document.start))
    if document.is_example and document.start is not named.start:
        content["example"] = True
    if shown.pinned:
        content["pinned"] = list(_differences(spec, shown.pinned))
    if document.told:
        content["told"] = document.told
    packed = zlib.compress(json.dumps(content, separators=(",", ":")).encode())
    return base64.urlsafe_b64encode(packed).decode().rstrip("=")


def _opened(named: Tables, spec: Tables, content: Tables) -> Tables:
    """The study as it was opened. A link that does not say holds either a changed example, or a study of its own."""
    if "opened" in content:
        return named if content["opened"] is None else _changed(spec, content["opened"])
    return named if all(spec.get(key) == named.get(key) for key in ("kind", "view", "scenarios")) else spec


def decode(named: Document, fragment: str) -> Document:
    try:
        unpacker = zlib.decompressobj()
        content = json.loads(unpacker.decompress(base64.urlsafe_b64decode(fragment[:LONGEST] + "=="), LARGEST_FILE))
        if whole_number(content["format"], 1, 10**6) > FORMAT:
            raise StudyError("it was made by a newer Tribrach.")
        spec = _changed(named.start, content["changes"]) if content["changes"] else named.start
        start = _opened(named.start, spec, content)
        shown = read_entries(content)
        if "pinned" in content:
            shown = shown._replace(pinned=_changed(spec, content["pinned"]))
        told = tuple(map(text, content.get("told", ())))
        if start is named.start and spec.get("kind") == start.get("kind"):
            return named._replace(spec=spec, shown=shown, told=told)
        for tables in (start, {"kind": name_of(spec)}):
            Study.check_common(tables)
        is_example = named.is_example if start is named.start else content.get("example") is True
        return Document(spec, start, shown, told, basis=object(), is_example=is_example)
    except StudyError as mistake:
        raise StudyError(mistake.cause, "the link") from None
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError, zlib.error):
        raise StudyError("its settings are damaged or cut short, so they were not applied.", "the link") from None
