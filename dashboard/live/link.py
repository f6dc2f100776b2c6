"""The part of a page's address after the #, which holds all that the user has changed.

A browser never sends that part in a request, so it can hold a whole study. It is JSON, compressed and in base 64.
"""

import base64
import json
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...engine.core.mistakes import StudyError, text, whole_number
from ...engine.readers.study_tables import plain
from ...engine.readers.text import LARGEST_FILE

FORMAT = 1
LONGEST = 1_500_000  # characters; Chromium allows 2 MB


class Link(NamedTuple):
    spec: dict[str, Any]
    output: str = ""
    alpha: float = 0.0
    tab: str = ""
    pinned: dict[str, Any] | None = None  # the tables of the pinned result
    lesson: int = 0
    step: int = 0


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


def _changed(spec: dict[str, Any], changes: list[Any]) -> dict[str, Any]:
    for way, value in changes[:100_000]:
        spec = _with(spec, way, value)
    return plain({**spec})


def encode(start: dict[str, Any], link: Link) -> str:
    """`start` is the example that the rest of the address names."""
    content = {"format": FORMAT, "changes": list(_differences(start, link.spec))}
    content |= {"output": link.output, "alpha": link.alpha, "tab": link.tab}
    if link.pinned:
        content["pinned"] = list(_differences(link.spec, link.pinned))
    if link.lesson:
        content |= {"lesson": link.lesson, "step": link.step}
    return (
        base64.urlsafe_b64encode(zlib.compress(json.dumps(content, separators=(",", ":")).encode()))
        .decode()
        .rstrip("=")
    )


def decode(start: dict[str, Any], fragment: str) -> Link:
    try:
        unpacker = zlib.decompressobj()
        content = json.loads(unpacker.decompress(base64.urlsafe_b64decode(fragment[:LONGEST] + "=="), LARGEST_FILE))
        if whole_number(content["format"], 1, 10**6) > FORMAT:
            raise StudyError("it was made by a newer Tribrach.")
        spec = _changed(start, content["changes"])
        pinned = _changed(spec, content["pinned"]) if "pinned" in content else None
        lesson, step = (whole_number(content.get(key, 0), 0, 10**6) for key in ("lesson", "step"))
        alpha = whole_number(round(10 * content["alpha"]), 0, 10) / 10
        return Link(spec, text(content["output"]), alpha, text(content["tab"]), pinned, lesson, step)
    except StudyError as mistake:
        raise StudyError(mistake.cause, "the link") from None
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError, zlib.error):
        raise StudyError("its settings are damaged or cut short, so they were not applied.", "the link") from None
