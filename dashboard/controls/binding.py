"""Widgets that are bound to entries of the study, in both directions."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import panel as pn

from ...engine.core.mistakes import StudyError
from ...engine.quantities import distributions
from ...engine.quantities.numbers import Quantity, number, quantity
from ...engine.quantities.uncertainty import summands
from ...engine.readers.study_tables import Key, entry_at
from ...engine.studies.page_settings import Slider
from ..live.state import State
from ..report import markup
from . import widgets
from .layout import text

_STEP = 0.25  # doublings


class Control(pn.viewable.Viewer):
    """`write` turns the widget's value into changes of the study; `read` gives its parameters for the present study."""

    def __init__(
        self,
        state: State,
        widget: Any,
        read: Callable[[], Mapping[str, Any]],
        write: Callable[[Any], Mapping[Key, Any]],
    ) -> None:
        super().__init__()
        self.widget, self._state, self._read, self._write = widget, state, read, write
        self._echo = self._moving = False
        self.show()
        widget.param.watch(self._moved, "value")
        self._watcher = state.param.watch(self.show, "spec")

    def show(self, *_: object) -> None:
        try:
            wanted = dict(self._read())
        except (StudyError, TypeError, ValueError):  # the entry holds a mistake, which is shown elsewhere
            self.widget.disabled = True
            return
        if self._moving:  # by now the hand may have dragged the slider further
            wanted.pop("value", None)
        # Every control is asked at every move, and Param takes long even to find that nothing has changed.
        news = {name: new for name, new in ({"disabled": False} | wanted).items() if getattr(self.widget, name) != new}
        if news:
            self._echo = True
            try:
                self.widget.param.update(**news)
            finally:
                self._echo = False

    def _moved(self, event: Any) -> None:
        if not self._echo:
            self._moving = True
            try:
                self._state.change(self._write(event.new))
            finally:
                self._moving = False

    def release(self) -> None:
        """Stop following the study, before the control is thrown away."""
        self._state.param.unwatch(self._watcher)

    def __panel__(self) -> Any:
        return self.widget


def section(title: str) -> Any:
    return text(markup.heading(title), margin=(6, 12, 0, 12))


def slider_widget(label: str, start: float, end: float, step: float) -> Any:
    """Its label states the value, as the position alone means nothing to a reader."""
    return widgets.Slider(label=label, start=start, end=end, step=step, value=start)


def select(state: State, label: str, key: Key, options: Mapping[str, Any] | Sequence[Any], default: Any) -> Control:
    """A choice for one entry. A value that the study has, and the options lack, is added to them."""
    named = dict(options) if isinstance(options, Mapping) else {str(option): option for option in options}

    def read() -> dict[str, Any]:
        value = state.get(key, default)
        extra = {} if value in named.values() else {f"{value:,}" if isinstance(value, int) else str(value): value}
        return {"options": named | extra, "value": value}

    return Control(state, widgets.Select(label=label, options=named), read, lambda value: {key: value})


def switch(state: State, label: str, key: Key, on: Any = True, off: Any = False, default: Any = False) -> Control:
    widget = widgets.Switch(label=label)
    return Control(state, widget, lambda: {"value": state.get(key, default) == on}, lambda v: {key: on if v else off})


def number_slider(
    state: State, label: str, key: Key, start: float, stop: float, step: float, default: float = 0.0
) -> Control:
    """A slider for a bare number."""

    def read() -> dict[str, Any]:
        value = quantity(state.get(key, default)).number
        return {"label": f"{label}: {value:g}", "value": min(max(value, start), stop)}

    return Control(state, slider_widget(label, start, stop, step), read, lambda value: {key: round(value, 10) + 0.0})


def _written(number: float, symbol: str) -> str | float:
    return f"{number:.12g} {symbol}" if symbol else float(f"{number:.12g}")


@lru_cache(1024, typed=True)
def _terms(spread: object) -> list[Quantity]:
    parts = summands(spread) if isinstance(spread, str) else [spread]
    return [quantity(part) for part in parts]


def times(spread: Any, factor: float, digits: int = 3) -> Any:
    """A sigma or a radius as a study writes it, such as "0.6 mm + 1 ppm", times a factor."""
    if factor == 1 and digits == 3:
        return spread
    terms = [_written(float(f"{t.number * factor:.{digits}g}"), t.unit.symbol) for t in _terms(spread)]
    return terms[0] if len(terms) == 1 else " + ".join(map(str, terms))


def reshaped(entry: Mapping[str, Any], distribution: str) -> dict[str, Any]:
    """The changes that give an input or an effect another distribution, and keep its sigma."""
    changes = {"distribution": distribution, "beta": None}
    if (old := entry.get("distribution")) and "half_width" in entry:
        plain = distributions.PLAIN.get(old)
        shape = plain() if plain else distributions.trapezoidal(number(entry.get("beta", 0.5)))
        if math.isfinite(shape.half_width):
            changes["sigma"] = times(entry["half_width"], 1 / shape.half_width, 6)
    return changes


def size_of(spread: object) -> float:
    return sum(term.si_difference for term in _terms(spread))


def spread_slider(
    state: State, label: str, keys: Sequence[Key], fallback: Any = None, reach: tuple[int, int] = (-5, 7)
) -> Control:
    """Scales sigmas or radii together, by powers of two about their first values. Its left end sets them to zero.

    The first of `keys` that the study has is shown. If it has none, or only zeros, keys[0] starts at `fallback`.
    """
    off = reach[0] - _STEP
    anchor: dict[Key, Any] = {}

    def present(spec: Mapping[str, Any]) -> dict[Key, Any]:
        found = {key: entry for key in keys if (entry := entry_at(spec, key)) is not None}
        return found if any(map(size_of, found.values())) else {}

    def position(now: Mapping[Key, Any], reference: Mapping[Key, Any]) -> float | None:
        """Where the slider stands, if `now` is a multiple of `reference` that it can reach."""
        if now.keys() != reference.keys():
            return None
        factor = max(map(size_of, now.values())) / max(map(size_of, reference.values()))
        same = all(math.isclose(size_of(now[k]), factor * size_of(reference[k]), rel_tol=0.02) for k in now)
        same &= all([t.unit for t in _terms(now[k])] == [t.unit for t in _terms(reference[k])] for k in now)
        return math.log2(factor) if same and reach[0] - 0.1 <= math.log2(factor) <= reach[1] + 0.1 else None

    def read() -> dict[str, Any]:
        nonlocal anchor
        if not (now := present(state.spec)):
            anchor = anchor or present(state.start) or {keys[0]: fallback}
            return {"label": f"{label}: none", "value": off}
        anchor = next(one for one in (present(state.start), anchor, now) if position(now, one) is not None)
        shown = times(next(iter(now.values())), 1.0, 4)
        return {"label": f"{label}: {shown}", "value": round((position(now, anchor) or 0.0) / _STEP) * _STEP}

    def write(value: float) -> dict[Key, Any]:
        return {key: times(entry, 0.0 if value < reach[0] else 2.0**value) for key, entry in anchor.items()}

    return Control(state, slider_widget(label, off, reach[1], _STEP), read, write)


def value_slider(state: State, slider: Slider) -> Control:
    """One of the sliders that a study asks for in its [view] table. It has 100 steps."""
    unit, origin = slider.start.unit, slider.origin
    forth, back = (math.log, math.exp) if slider.log else (float, float)
    low, high = (forth(end.number - origin) for end in (slider.start, slider.stop))

    def read() -> dict[str, Any]:
        number = unit.express(quantity(state.get(slider.keys[0], 0)).si)
        place = forth(max(number, slider.start.number) - origin)
        shown = f"{slider.label}: {_written(float(f'{number:.8g}'), unit.symbol)}"
        return {"label": shown, "value": min(round(100 * (place - low) / (high - low)), 100)}

    def write(value: float) -> dict[Key, Any]:
        number = origin + float(f"{back(low + (high - low) * value / 100):.3g}")
        return dict.fromkeys(slider.keys, _written(number, unit.symbol))

    return Control(state, slider_widget(slider.label, 0, 100, 1), read, write)
