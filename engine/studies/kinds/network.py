"""The tables of a network study, and the model that they describe."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ...core.mistakes import StudyError, at
from ...models.network.effects import read_air, read_effects, read_type_a
from ...models.network.equations import Equations
from ...models.network.model import NetworkModel
from ...models.network.ties import read_ties
from ...readers.network.embedding import embed as embed
from ...readers.network.embedding import in_network_file, survey_of
from ...results.network.details import details as details

KEYS = ("network", "points", "observations", "axes", "clockwise", "effects", "type_a", "atmosphere", "ties")


_equations = lru_cache(4)(Equations)


def build(spec: Mapping[str, Any], sigma_scale: float = 1.0) -> NetworkModel:
    if not 1e-6 <= sigma_scale <= 1e6:
        raise StudyError("it scales a network's weights, so it must lie between 1e-6 and 1e6.", "sigma_scale")
    with at("effects"):
        effects = read_effects(spec.get("effects", {}), sigma_scale)
    with at("type_a"):
        type_a = read_type_a(spec.get("type_a", {}), sigma_scale)
    with at("atmosphere"):
        air = read_air(spec.get("atmosphere", {}))
    survey = survey_of(spec)
    with in_network_file(spec):
        equations = _equations(survey)
    with at("ties"):
        ties = read_ties(spec.get("ties", []), equations)
    with in_network_file(spec):
        return NetworkModel(equations, type_a, effects, air, ties)
