"""The tables of a network study, and the model that they describe."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from ...core.mistakes import StudyError, at, flag, whole_number
from ...models.network.checks import Residual
from ...models.network.earth import Earth, read_earth
from ...models.network.effects import read_air, read_effects, read_type_a
from ...models.network.equations import Options
from ...models.network.instrument import read_estimate, read_instrument
from ...models.network.model import NetworkModel
from ...models.network.solving import adjusted, variance_components
from ...models.network.survey import Survey
from ...models.network.ties import read_ties
from ...quantities.units import Unit, unit
from ...readers.network.embedding import embed as embed
from ...readers.network.embedding import in_network_file, survey_of
from ...results.network.details import details as details

T = TypeVar("T")

SETTINGS = (
    *("effects", "type_a", "atmosphere", "ties", "earth", "instrument", "estimate", "variance_components"),
    *("design", "snoop", "excluded"),
)
"""What a file for --effects may hold."""

KEYS = ("network", "points", "observations", "axes", "clockwise", *SETTINGS)

MOST_REMOVED = 100


def _read(spec: Mapping[str, Any], key: str, default: object, read: Callable[[Any], T]) -> T:
    with at(key):
        return read(spec.get(key, default))


def _grid_unit(earth: Earth) -> Unit | None:
    if not (grid := earth.grid):
        return None
    known = (own for own in map(unit, ("m", "ft", "ftUS")) if math.isclose(own.factor, grid.metres, rel_tol=1e-10))
    return next(known, replace(unit("m"), symbol=grid.unit_name, factor=grid.metres))


def _excluded(numbers: object, survey: Survey) -> frozenset[int]:
    if not isinstance(numbers, list | tuple):
        raise StudyError("expected the observations' numbers, as in [12, 15].")
    return frozenset(whole_number(number, 1, len(survey.observations)) - 1 for number in numbers)


def survey_and_options(spec: Mapping[str, Any]) -> tuple[Survey, Options]:
    earth, estimate = _read(spec, "earth", {}, read_earth), _read(spec, "estimate", [], read_estimate)
    acting = {effect.link.name for effect in _read(spec, "effects", {}, lambda given: read_effects(given, 1.0))}
    survey = survey_of(spec, _grid_unit(earth), faces_apart=bool({"index", "collimation"} & {*estimate, *acting}))
    instrument, design = _read(spec, "instrument", {}, read_instrument), _read(spec, "design", False, flag)
    excluded = _read(spec, "excluded", [], lambda numbers: _excluded(numbers, survey))
    return survey, Options(earth, instrument, estimate, design, excluded)


def model_of(spec: Mapping[str, Any], sigma_scale: float, survey: Survey, options: Options) -> NetworkModel:
    effects = _read(spec, "effects", {}, lambda given: read_effects(given, sigma_scale))
    type_a = _read(spec, "type_a", {}, lambda given: read_type_a(given, sigma_scale))
    air, estimated = _read(spec, "atmosphere", {}, read_air), _read(spec, "variance_components", False, flag)
    with in_network_file(spec):
        stated = adjusted(survey, options)
    ties = _read(spec, "ties", [], lambda given: read_ties(given, stated.equations))
    with in_network_file(spec):
        return NetworkModel(stated, type_a, effects, air, ties, variance_components(stated) if estimated else None)


def build(spec: Mapping[str, Any], sigma_scale: float = 1.0) -> NetworkModel:
    if not 1e-6 <= sigma_scale <= 1e6:
        raise StudyError("it scales a network's weights, so it must lie between 1e-6 and 1e6.", "sigma_scale")
    survey, options = survey_and_options(spec)
    model = model_of(spec, sigma_scale, survey, options)
    if not _read(spec, "snoop", False, flag):
        return model
    if options.design:
        raise StudyError("a design has no observed values in which to look for blunders.", "snoop")
    removed: list[list[Residual]] = []
    while worst := model.checks.worst():
        if len(removed) == MOST_REMOVED:
            cause = f"suspects remain after {MOST_REMOVED} removals. Check the sigmas and the model."
            raise StudyError(cause, "snoop")
        removed.append([model.checks.residuals[row] for row in worst])
        options = replace(options, excluded=options.excluded | {removed[-1][0].number})
        model = model_of(spec, sigma_scale, survey, options)
    model.removed = removed
    return model
