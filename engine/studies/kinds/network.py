"""The tables of a network study, and the model that they describe."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...core.mistakes import StudyError, at
from ...models.network.effects import read_air, read_effects, read_type_a
from ...models.network.model import NetworkModel
from ...models.network.ties import read_ties
from ...readers.network.embedding import FILE_KEYS, embedded, embedded_table, equations_of, in_network_file
from ...readers.text import read_bytes
from ...results.network.details import details as details

KEYS = ("network", "points", "observations", "axes", "clockwise", "effects", "type_a", "atmosphere", "ties")


def spec_of_file(name: str, data: bytes) -> dict[str, Any]:
    """The study of a gama-local XML file."""
    return {
        "format": 1,
        "kind": "network",
        "title": Path(name).stem,
        "network": embedded(Path(name).name, data, "network"),
    }


def spec_of_tables(points: Any, observations: Any, **keys: Any) -> dict[str, Any]:
    """The study of two tables, each a path, a pandas table, a list of dicts or a dict of columns."""
    tables = {"points": embedded_table("points", points), "observations": embedded_table("observations", observations)}
    return {"format": 1, "kind": "network", **tables, **keys}


def embed(spec: Mapping[str, Any], folder: Path | None) -> dict[str, Any]:
    """The study with its files' contents in place of their names."""
    whole = dict(spec)
    for key in FILE_KEYS:
        if isinstance(name := spec.get(key), str):
            if folder is None:
                raise StudyError("this study may not name files. It must hold their text.", key)
            with at(key):
                with at(name):
                    data = read_bytes(folder / name)
                whole[key] = embedded(Path(name).name, data, key)
        elif isinstance(spec.get(key), list) and key != "network":
            whole[key] = embedded_table(key, spec[key])
    return whole


def build(spec: Mapping[str, Any], sigma_scale: float = 1.0) -> NetworkModel:
    if not 1e-6 <= sigma_scale <= 1e6:
        raise StudyError("it scales a network's weights, so it must lie between 1e-6 and 1e6.", "sigma_scale")
    with at("effects"):
        effects = read_effects(spec.get("effects", {}), sigma_scale)
    with at("type_a"):
        type_a = read_type_a(spec.get("type_a", {}), sigma_scale)
    with at("atmosphere"):
        air = read_air(spec.get("atmosphere", {}))
    equations = equations_of(spec)
    with at("ties"):
        ties = read_ties(spec.get("ties", []), equations)
    with in_network_file(spec):
        return NetworkModel(equations, type_a, effects, air, ties)
