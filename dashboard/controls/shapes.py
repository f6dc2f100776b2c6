"""Changes of distribution that keep the sigma, and that leave no trace once they are taken back."""

import math
from typing import Any

from ...engine.quantities import distributions
from ...engine.quantities.numbers import number
from ...engine.readers.measured import is_drawn_as_given
from ...engine.readers.study_tables import Tables, entry_at
from ..live.state import State
from .amounts import rounded
from .binding import Changes
from .spreads import terms_of, times

USUAL_DOF = 5


def shape_of(entry: Tables) -> str:
    if is_drawn_as_given(entry):
        return "as given"
    return str(entry.get("distribution", "t" if "readings" in entry else "normal"))


def _half_width(entry: Tables) -> float:
    """In sigmas."""
    if (name := shape_of(entry)) == "trapezoidal":
        return distributions.trapezoidal(0.5 if entry.get("beta") is None else number(entry["beta"])).half_width
    return distributions.PLAIN[name]().half_width if name in distributions.PLAIN else math.inf


def _sigma(entry: Tables) -> Any:
    if "half_width" in entry and math.isfinite(ratio := _half_width(entry)):
        return times(entry["half_width"], 1 / ratio, 6)
    return entry.get("sigma")


def _spread(sigma: Any, shape: Tables, first: Tables) -> Tables:
    """The half-width from which the sigma has come, if there is one for this shape, or else the sigma."""
    if sigma == _sigma(first) and shape_of(shape) == shape_of(first):
        return {key: first[key] for key in ("sigma", "half_width") if key in first}
    if math.isfinite(ratio := _half_width(shape)):
        half_width = times(sigma, ratio, 4)
        is_round = all(term.number == rounded(term.number, 4) for term in terms_of(sigma))
        if not is_round and times(half_width, 1 / ratio, 6) == sigma:
            return {"half_width": half_width}
    return {"sigma": sigma}


def stated(state: State, way: tuple[str, ...]) -> Tables:
    """An input's or an influence's table in the study as it was opened."""
    return first if isinstance(first := entry_at(state.start, way), dict) else {}


def reshaped(state: State, way: tuple[str, ...], distribution: str) -> Changes:
    """The changes that give the table at `way` another distribution. Noise that is correlated in time stays normal."""
    entry, first = state.get(way, {}), stated(state, way)
    is_in_time = entry.get("autocorrelation") or entry.get("correlation_time")
    if distribution == shape_of(entry) or (is_in_time and distribution != "normal"):
        return {}
    changes = {"distribution": distribution, "beta": first.get("beta") if distribution == "trapezoidal" else None}
    if (sigma := _sigma(entry)) is not None:
        changes |= _spread(sigma, changes, first)
    if distribution == "t" and "readings" not in entry:
        changes["dof"] = entry.get("dof", first.get("dof", USUAL_DOF))
    elif shape_of(entry) == "t" and entry.get("dof") == USUAL_DOF:
        changes["dof"] = first.get("dof")
    if first and distribution == shape_of(first):
        changes["distribution"] = first.get("distribution")
    return {(*way, key): value for key, value in changes.items()}
