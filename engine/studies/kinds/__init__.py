"""The registry of the kinds of study. Each has a module of its name here, whose KIND is a `Kind`."""

import importlib
from collections.abc import Mapping
from typing import Any

from ...core.mistakes import at, choice
from ...core.work import T
from .kind import Kind

USUAL = "formula"
KINDS: dict[str, Kind[Any] | None] = dict.fromkeys((USUAL, "fit", "network", "deformation"))
"""None until it is first needed, as each kind's libraries would slow the start of the others."""


def name_of(spec: Mapping[str, object]) -> str:
    with at("kind"):
        return choice(spec.get("kind", USUAL), KINDS, "kind")


def kind_of(spec: Mapping[str, object]) -> Kind[Any]:
    name = name_of(spec)
    kind = KINDS[name] = KINDS[name] or importlib.import_module(f".{name}", __package__).KIND
    return kind


def part_of_kind(module: str, name: str, default: T) -> T:
    """What a kind brings to a higher layer. It need not have a module there."""
    try:
        return getattr(importlib.import_module(module), name)
    except ModuleNotFoundError as missing:
        if f"{module}.".startswith(f"{missing.name}."):
            return default
        raise
