"""The sidebar of a fit."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....engine.models.fit.equations import CURVES, FRAMES, GENERAL, TRANSFORMATIONS
from ....engine.models.fit.points import amount
from ....engine.quantities.numbers import number
from ....engine.readers.study_tables import Key, entry_at
from ....engine.studies.kinds.fit import DISTRIBUTIONS
from ...controls import widgets
from ...controls.binding import Control, select, slider_widget
from ...live.state import State

_METHODS = {
    "WTLS: errors in both": "wtls",
    "WLS: weights of the target": "wls",
    "Shen's approximation": "approx",
    "L1: least absolute": "l1",
}
_REACH, _STEP = 6, 0.25  # doublings; one step further to the left is zero


class _Frame:
    """What the study says of one frame, read leniently, as it may hold a mistake."""

    def __init__(self, state: State, name: str) -> None:
        self._state, self.name = state, name
        self._moves = state.start["model"] in TRANSFORMATIONS
        self.label = name.capitalize() if self._moves else "xy"[name == "target"]

    @property
    def unit(self) -> str:
        return str(self._state.get(f"{self.name}.unit", "m" * self._moves))

    def _cells(self, prefix: str) -> list[list[float]]:
        start = prefix + (self.name if self._moves else self.label)
        columns = (column for role, column in self._state.get("points", {}).items() if role.startswith(start))
        return [[v for v in column if isinstance(v, int | float) and math.isfinite(v)] for column in columns]

    @property
    def sigmas(self) -> list[float]:
        """Before the frame's factor, and without the zeros."""
        if (given := self._state.get(f"{self.name}.sigma")) is not None:
            sigmas = [amount(one, self.unit) for one in (given if isinstance(given, list) else [given])]
        elif (given := self._state.get(f"{self.name}.covariance")) is not None:
            sigmas = np.sqrt(np.abs(np.einsum("...ii->...i", np.array(given, float)))).ravel().tolist()
        else:
            sigmas = [sigma for column in self._cells("sigma_") for sigma in column]
        return [sigma for sigma in sigmas if sigma > 0]

    @property
    def usual(self) -> float:
        """A power of ten to start from, where there is no sigma or radius yet."""
        if self._moves and self.unit in ("m", "px"):
            return 0.01 if self.unit == "m" else 1.0
        extent = max((max(column) - min(column) for column in self._cells("") if column), default=0.0) or 1.0
        return 10.0 ** round(math.log10(extent) - 2)

    def shown(self, low: float, high: float) -> str:
        factor, symbol = (1e3, "mm") if self.unit == "m" and high < 1 else (1.0, self.unit)
        ends = dict.fromkeys(f"{float(f'{factor * end:.2g}'):g}" for end in (low, high))
        return f"{' to '.join(ends)} {symbol}".rstrip()


def _position(factor: float) -> float:
    return min(max(round(math.log2(factor) / _STEP) * _STEP, -_REACH), _REACH) if factor > 0 else -_REACH - _STEP


def _factor(position: float) -> float:
    return 0.0 if position < -_REACH else float(f"{2.0**position:.3g}")


def _slider(label: str) -> Any:
    return slider_widget(label, -_REACH - _STEP, _REACH, _STEP)


def _sigma(state: State, frame: _Frame) -> Control:
    """A factor on the frame's sigmas. Where it has none, the slider gives it one."""

    def read() -> dict[str, Any]:
        sigmas, factor = frame.sigmas, number(state.get(f"{frame.name}.factor", 1))
        if not sigmas or not factor:
            others = any(_Frame(state, name).sigmas and state.get(f"{name}.factor", 1) for name in FRAMES)
            words = "exact" if others or frame.name == "source" else "from the residuals"
            return {"label": f"{frame.label} σ: {words}", "value": _position(0)}
        scale = factor * number(state.get("sigma_scale", 1))
        return {
            "label": f"{frame.label} σ: {frame.shown(scale * min(sigmas), scale * max(sigmas))}",
            "value": _position(factor),
        }

    def write(position: float) -> dict[Key, Any]:
        start: dict[Key, Any] = (
            {} if frame.sigmas else {f"{frame.name}.covariance": None, f"{frame.name}.sigma": frame.usual}
        )
        return start | {f"{frame.name}.factor": None if position == 0 else _factor(position)}

    return Control(state, _slider(f"{frame.label} σ"), read, write)


def _radius(state: State, frame: _Frame) -> Control:
    key, label = f"{frame.name}.systematic.radius", f"{frame.label} systematic radius"

    def read() -> dict[str, Any]:
        radius = amount(state.get(key, 0), frame.unit)
        return {
            "label": f"{label}: {frame.shown(radius, radius) if radius else 'none'}",
            "value": _position(radius / frame.usual),
        }

    def write(position: float) -> dict[Key, Any]:
        return {key: float(f"{frame.usual * _factor(position):.3g}")}

    return Control(state, _slider(label), read, write)


def _choice(state: State, label: str, key: str, options: Mapping[str, str], default: str, more: Any) -> Control:
    """A choice that changes `more` entries along with its own."""
    widget = widgets.Select(label=label, options=dict(options))
    return Control(state, widget, lambda: {"value": state.get(key, default)}, lambda value: {key: value, **more(value)})


def distribution(state: State) -> Control:
    dof = entry_at(state.start, "dof")

    def shape_keys(name: str) -> dict[str, Any]:
        return {
            "dof": dof or (5 if name == "t" else None),
            "beta": state.start.get("beta") if name == "trapezoidal" else None,
        }

    shapes = {f"t, {dof or 5} degrees of freedom" if name == "t" else name: name for name in DISTRIBUTIONS}
    return _choice(state, "Distribution", "distribution", shapes, "normal", shape_keys)


def first_systematic(state: State) -> dict[Key, Any]:
    """A bounded error on the target's coordinates, about as large as their sigma."""
    frame = _Frame(state, "target")
    return {"target.systematic.radius": float(f"{np.median(frame.sigmas or [frame.usual]):.1g}")}


def fit_controls(state: State) -> list[Any]:
    first = state.start["model"]
    models = TRANSFORMATIONS if first in TRANSFORMATIONS else (GENERAL,) if first == GENERAL else CURVES
    model = _choice(
        state, "Model", "model", dict(zip(models, models, strict=True)), first, lambda name: {"degree": None}
    )
    degree = select(state, "Degree", "degree", range(1, 11), 2)

    def show_degree(*_: object) -> None:
        degree.widget.visible = state.get("model") == "polynomial"

    show_degree()
    state.param.watch(show_degree, "spec")
    frames = [_Frame(state, name) for name in FRAMES]
    return [
        *(_sigma(state, frame) for frame in frames),
        model,
        *([degree] if models is CURVES else []),
        _choice(
            state, "Method", "method", _METHODS, "wtls", lambda name: {"bias_correction": None} if name == "l1" else {}
        ),
        *(_radius(state, frame) for frame in frames),
    ]
