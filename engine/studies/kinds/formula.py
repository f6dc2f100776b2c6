"""The tables of a formula study."""

from pathlib import Path
from typing import Any

from ...models.formula.inputs import as_table
from ...models.formula.model import Formula
from ...results.formula.details import details as details

KEYS = ("inputs", "correlations", "let", "outputs", "sketch")
build = Formula


def embed(spec: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    """A formula study names no other file. Its short forms are written out, so that each entry has one key."""
    whole = dict(spec)
    for section, key in (("inputs", "value"), ("outputs", "formula")):
        if isinstance(spec.get(section), dict):
            whole[section] = {name: as_table(entry, key) for name, entry in spec[section].items()}
    return whole
