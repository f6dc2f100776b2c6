"""The sidebar of a fit by equations, or of a shape."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from panel.viewable import Viewable

from ....engine.quantities.numbers import number
from ....engine.quantities.rounding import SMALLER
from ....engine.readers.equations.fit import DISTRIBUTIONS
from ....engine.readers.equations.variables import ALL
from ....engine.results.equations.details import model_of
from ....engine.studies.files.equations import variables_of
from ...controls.amounts import figure, rounded, typed_factor, worded, written
from ...controls.binding import Changes, Control, Shown, following, slider_widget
from ...controls.spreads import spread_slider
from ...live.state import State
from ..fit import controls
from ..fit.model import model_controls

distribution = partial(controls.distribution, names=DISTRIBUTIONS)


class _Group(NamedTuple):
    """One variable, or all that share an entry."""

    name: str
    label: str
    has_column: bool


def _groups(state: State) -> list[_Group]:
    variables, stated = variables_of(state.spec), state.get("variables", {})
    shared = [name for name in variables if name not in stated] if state.get("model") or ALL in stated else []
    groups = [_Group(name, name, has_column) for name, has_column in variables.items() if name not in shared]
    return [_Group(ALL, ", ".join(shared), any(map(variables.get, shared))), *groups] if shared else groups


def _usual(state: State, name: str) -> float | str:
    """A round size to start from: about the variable's σ, or else a small part of its range."""
    if not state.result:
        return 0.01
    fit = model_of(state.result)
    j = next((j for j, one in enumerate(fit.variables) if one.name == name), fit.alike[0])
    sigmas, unit = fit.noisy.sigmas[:, j], fit.variables[j].unit
    size = (np.median(sigmas[sigmas > 0]) if sigmas.any() else np.ptp(fit.observed[:, j]) / 200 or 1.0) / unit.factor
    symbol, factor = SMALLER[unit.symbol] if unit.symbol in SMALLER and size < 0.1 else (unit.symbol, 1.0)
    return written(rounded(float(size) * factor, 1), "K" if unit.offset and unit.factor == 1 else symbol)


def _factor(state: State, group: _Group) -> Control:
    """On the σ in the table."""
    key = ("variables", group.name, "factor")

    def read() -> Shown:
        factor = number(state.get(key, 1))
        position = min(max(math.log2(factor), -6), 6) if factor > 0 else -6.25
        return worded(f"σ of {group.label}: the table's × ", figure(factor)) | {"value": position}

    def write(position: float) -> Changes:
        return {key: None if position == 0 else 0 if position < -6 else rounded(2.0**position, 3)}

    widget = slider_widget(f"σ of {group.label}", -6.25, 6, 0.25)
    return Control(state, widget, read, write, lambda text: {key: typed_factor(text)})


def _sliders(state: State, groups: list[_Group]) -> list[Viewable]:
    sigmas, radii = [], []
    for group in groups:
        entry, usual = ("variables", group.name), partial(_usual, state, group.name)
        keys = [(*entry, key) for key in ("sigma", "half_width", "relative_sigma")]
        if group.has_column and not any(state.get(key) is not None for key in keys):
            sigmas.append(_factor(state, group))
        else:
            label, before = f"σ of {group.label}", partial(dict.fromkeys, [(*entry, "factor")])
            sigmas.append(spread_slider(state, label, label, keys, usual, before=before))
        label = f"Systematic radius of {group.label}"
        radii.append(spread_slider(state, label, label, [(*entry, "systematic", "radius")], usual))
    return [*sigmas, *radii]


def first_systematic(state: State) -> Changes:
    """A bounded error in each observed value, about as large as its σ."""
    fit, names = model_of(state.result), [group.name for group in _groups(state)]
    name = first if (first := fit.variables[fit.alike[0]].name) in names else ALL
    return {("variables", name, "systematic", "radius"): _usual(state, name)}


def fit_controls(state: State) -> list[Viewable]:
    def shape() -> tuple[list[_Group], list[object]]:
        """A slider's usual size comes from the last result, and has its variable's unit."""
        return _groups(state), [one[:2] for one in model_of(state.result).variables] if state.result else []

    return [following(state, shape, lambda found: _sliders(state, found[0])), model_controls(state)[0]]
