"""The registry of the kinds of study. Each has a module of its name here, whose KIND is a `Kind`."""

import importlib
from collections.abc import Mapping
from functools import cache
from typing import Any

from ...core.mistakes import at, choice
from ...core.work import T
from ...models.fit.equations import SHAPE_NAMES
from .kind import Kind

USUAL = "formula"
KINDS: dict[str, Kind[Any] | None] = dict.fromkeys((USUAL, "fit", "network", "deformation"))
"""None for one that is imported when it is first needed, as its libraries would slow the start of the others."""


def name_of(spec: Mapping[str, object]) -> str:
    with at("kind"):
        return choice(spec.get("kind", USUAL), KINDS, "kind")


def family_of(spec: Mapping[str, object]) -> str:
    """The name of the modules for a study's page and report. A fit of equations or of a shape has its own."""
    name = name_of(spec)
    if name == USUAL and "function" in spec:
        return "function"
    return "equations" if name == "fit" and ("equations" in spec or spec.get("model") in SHAPE_NAMES) else name


def kind_of(spec: Mapping[str, object]) -> Kind[Any]:
    name = family_of(spec)
    if name == USUAL and ("equations" in spec or "unknowns" in spec):
        name = "conditions"
    if name == "deformation":
        name = next((key for key in ("epochs", "coordinates") if key in spec), name)
    kind = KINDS.get(name) or _loaded(name)
    return importlib.import_module(".chain", __package__).chained(kind, spec) if spec.get("then") else kind


@cache
def _loaded(name: str) -> Kind[Any]:
    return importlib.import_module(f".{name}", __package__).KIND


def part_of_kind(module: str, name: str, default: T) -> T:
    """What a kind brings to a higher layer. It need not have a module there."""
    try:
        return getattr(importlib.import_module(module), name)
    except ModuleNotFoundError as missing:
        if f"{module}.".startswith(f"{missing.name}."):
            return default
        raise
