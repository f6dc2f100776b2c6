"""The sidebar of a fit."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from panel.viewable import Viewable

from ....engine.core.mistakes import StudyError, quoted
from ....engine.models.fit.equations import FRAMES, TRANSFORMATIONS
from ....engine.quantities.numbers import number, plain
from ....engine.readers.points.from_tables import amount
from ....engine.readers.study_tables import Key, entry_at
from ....engine.studies.kinds.fit import DISTRIBUTIONS
from ...controls import widgets
from ...controls.amounts import figure, is_factor, rounded, typed_factor, worded, written
from ...controls.binding import Changes, Control, Shown, slider_widget
from ...controls.shapes import USUAL_DOF, reshaped
from ...controls.spreads import NONE
from ...live.state import State
from .model import model_controls

_METHODS = {
    "WTLS: errors in both": "wtls",
    "WLS: weights of the target": "wls",
    "Shen's approximation": "approx",
    "L1: least absolute": "l1",
}
_REACH, _STEP = 6, 0.25  # doublings; one step further to the left is zero
_EXACT, _FROM_RESIDUALS = "exact", "from the residuals"


def _symbol(entry: object) -> str:
    """The unit that stands behind a number."""
    return re.sub(r"^[-+]?[\d., ]*(?:(?<=[\d.])[eE][-+]?\d+)? *", "", plain(entry)) if isinstance(entry, str) else ""


class _Frame:
    """What the study says of one frame, read leniently, as it may hold a mistake."""

    def __init__(self, state: State, name: str) -> None:
        self._state, self.name = state, name

    @property
    def _moves(self) -> bool:
        return self._state.get("model") in TRANSFORMATIONS

    @property
    def label(self) -> str:
        return self.name.capitalize() if self._moves else "xy"[self.name == "target"]

    @property
    def unit(self) -> str:
        return str(self._state.get(f"{self.name}.unit", "m" if self._moves else ""))

    def cells(self, prefix: str) -> list[list[float]]:
        start = prefix + (self.name if self._moves else self.label)
        points = found if isinstance(found := self._state.get("points"), dict) else {}
        columns = (column for role, column in points.items() if role.startswith(start))
        return [[v for v in column if isinstance(v, int | float) and math.isfinite(v)] for column in columns]

    @property
    def sigmas(self) -> list[float]:
        """Before the frame's factor, and without the zeros."""
        if (given := self._state.get(f"{self.name}.sigma")) is not None:
            sigmas = [amount(one, self.unit) for one in (given if isinstance(given, list) else [given])]
        elif (given := self._state.get(f"{self.name}.covariance")) is not None:
            sigmas = np.sqrt(np.abs(np.einsum("...ii->...i", np.array(given, float)))).ravel().tolist()
        else:
            sigmas = [sigma for column in self.cells("sigma_") for sigma in column]
        return [sigma for sigma in sigmas if sigma > 0]

    @property
    def usual(self) -> float:
        """A power of ten to start from, where there is no sigma or radius yet."""
        if self._moves and self.unit in ("m", "px"):
            return 0.01 if self.unit == "m" else 1.0
        extent = max((max(column) - min(column) for column in self.cells("") if column), default=0.0) or 1.0
        return 10.0 ** round(math.log10(extent) - 2)

    def symbol_for(self, size: float, entry: object) -> str:
        """The unit to show a size in: that of the study's entry, if it has one."""
        return _symbol(entry) or ("mm" if self.unit == "m" and size < 1 else self.unit)

    def _size_of(self, symbol: str) -> float:
        return 1.0 if symbol == self.unit else amount(f"1 {symbol}", self.unit)

    def shown(self, low: float, high: float, symbol: str, digits: int) -> str:
        ends = dict.fromkeys(figure(rounded(end / self._size_of(symbol), digits)) for end in (low, high))
        return f"{' to '.join(ends)} {symbol}".rstrip()

    def typed(self, text: str, symbol: str, divisor: float = 1.0) -> str | float:
        """As an entry of the study. A bare number takes the unit on show, `symbol`."""
        if _symbol(text) and not self.unit:
            amount(text, "")
            raise StudyError(f"{quoted(text)} does not fit the coordinates, which have no unit. Give a bare number.")
        size = amount(text, self.unit)
        if typed_symbol := _symbol(text):
            size, symbol = size / self._size_of(typed_symbol), typed_symbol
        return written(rounded(size / divisor, 14), symbol)


def _position(factor: float) -> float:
    return min(max(round(math.log2(factor) / _STEP) * _STEP, -_REACH), _REACH) if factor > 0 else -_REACH - _STEP


def _factor(position: float) -> float:
    return 0.0 if position < -_REACH else float(f"{2.0**position:.3g}")


def _slider(label: str) -> Viewable:
    return slider_widget(label, -_REACH - _STEP, _REACH, _STEP)


def _sigma(state: State, frame: _Frame) -> Control:
    """A factor on the frame's sigmas. Where it has none, the slider gives it one. A typed sigma is for all points."""
    sigma_key, factor_key, covariance_key = (f"{frame.name}.{key}" for key in ("sigma", "factor", "covariance"))

    def scale() -> float:
        return number(state.get(factor_key, 1)) * number(state.get("sigma_scale", 1))

    def symbol(sigmas: list[float]) -> str:
        return frame.symbol_for(scale() * max(sigmas, default=0.0), state.get(sigma_key))

    def read() -> Shown:
        sigmas, factor = frame.sigmas, number(state.get(factor_key, 1))
        if not sigmas or not factor:
            others = any(_Frame(state, name).sigmas and state.get(f"{name}.factor", 1) for name in FRAMES)
            words = _EXACT if others or frame.name == "source" else _FROM_RESIDUALS
        else:
            digits = 12 if factor == 1 and isinstance(state.get(sigma_key), str | int | float) else 2
            words = frame.shown(scale() * min(sigmas), scale() * max(sigmas), symbol(sigmas), digits)
        return worded(f"{frame.label} σ: ", words) | {"value": _position(factor if sigmas else 0)}

    def write(position: float) -> Changes:
        start: dict[Key, object] = {} if frame.sigmas else {covariance_key: None, sigma_key: frame.usual}
        return start | {factor_key: None if position == 0 else _factor(position)}

    def typed(text: str) -> Changes:
        if is_factor(text):
            stated: dict[Key, object] = {key: entry_at(state.start, key) for key in (sigma_key, covariance_key)}
            if not (any(stated.values()) or any(map(any, frame.cells("sigma_")))):
                raise StudyError("the points have no σ to multiply. Type one for all of them.")
            return stated | {factor_key: None if (factor := typed_factor(text)) == 1 else factor}
        if " to " in text:
            raise StudyError("type one σ for all points, or a factor on their own, such as × 2.")
        if text.lower() in (NONE, _EXACT, _FROM_RESIDUALS) or not amount(text, frame.unit):
            return {factor_key: 0.0} if frame.sigmas else {}
        sigma = frame.typed(text, symbol(frame.sigmas), number(state.get("sigma_scale", 1)) or 1.0)
        return {covariance_key: None, factor_key: None, sigma_key: sigma}

    return Control(state, _slider(f"{frame.name.capitalize()} σ"), read, write, typed)


def _radius(state: State, frame: _Frame) -> Control:
    key = f"{frame.name}.systematic.radius"

    def symbol() -> str:
        return frame.symbol_for(amount(state.get(key, 0), frame.unit), state.get(key))

    def read() -> Shown:
        radius = amount(state.get(key, 0), frame.unit)
        words = frame.shown(radius, radius, symbol(), 12) if radius else NONE
        return worded(f"{frame.label} systematic radius: ", words) | {"value": _position(radius / frame.usual)}

    def write(position: float) -> Changes:
        return {key: rounded(frame.usual * _factor(position), 3)}

    def typed(text: str) -> Changes:
        return {key: 0.0 if text.lower() == NONE else frame.typed(text, symbol())}

    return Control(state, _slider(f"{frame.name.capitalize()} systematic radius"), read, write, typed)


def _bias_correction(state: State) -> Control:
    """It corrects a sum of squares, which L1 lacks."""

    def read() -> Shown:
        return {"value": state.get("bias_correction") is True, "disabled": state.get("method") == "l1"}

    return Control(state, widgets.Switch(label="Bias correction"), read, lambda on: {"bias_correction": on or None})


def _choice(state: State, label: str, key: str, options: Mapping[str, str], default: str, more: Any) -> Control:
    """A choice that changes `more` entries along with its own."""
    widget = widgets.Select(label=label, options=dict(options))
    return Control(state, widget, lambda: {"value": state.get(key, default)}, lambda value: {key: value, **more(value)})


def distribution(state: State, names: Sequence[str] = DISTRIBUTIONS) -> Control:
    def read() -> Shown:
        dof = state.get("dof", state.start.get("dof", USUAL_DOF))
        shapes = {f"t, {dof} degrees of freedom" if name == "t" else name: name for name in names}
        return {"options": shapes, "value": state.get("distribution", "normal")}

    return Control(state, widgets.Select(label="Distribution"), read, lambda name: reshaped(state, (), name))


def first_systematic(state: State) -> Changes:
    """A bounded error on the target's coordinates, about as large as their sigma."""
    frame = _Frame(state, "target")
    return {"target.systematic.radius": float(f"{np.median(frame.sigmas or [frame.usual]):.1g}")}


def fit_controls(state: State) -> list[Viewable]:
    frames = [_Frame(state, name) for name in FRAMES]
    method = _choice(state, "Method", "method", _METHODS, "wtls", _with_method)
    sigmas, radii = [_sigma(state, frame) for frame in frames], [_radius(state, frame) for frame in frames]
    return [*sigmas, *model_controls(state), method, _bias_correction(state), *radii]


def _with_method(name: str) -> dict[str, None]:
    """What else changes with the method: L1 has no bias correction."""
    return {"bias_correction": None} if name == "l1" else {}
