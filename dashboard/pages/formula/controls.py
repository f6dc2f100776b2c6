"""The sidebar's controls for the inputs of a formula. They are made from the study, and follow it when it is edited."""

from typing import Any

import panel as pn

from ....engine.core.mistakes import StudyError
from ....engine.quantities import distributions
from ....engine.quantities.membership import FLANKS
from ....engine.quantities.numbers import number, quantity
from ....engine.quantities.uncertainty import SPREADS
from ....engine.readers.study_tables import Key, entry_at
from ....engine.results.sentences import within
from ....engine.results.tables import budget_lines
from ...controls import widgets
from ...controls.binding import (
    Control,
    number_slider,
    reshaped,
    section,
    select,
    size_of,
    slider_widget,
    spread_slider,
    times,
)
from ...controls.layout import stack
from ...live.state import State

_MOST_SLIDERS = 12  # the others are reached through "One input in detail"
_RADII = ("radius", "left_radius", "right_radius")
_EPOCHS = [1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 300, 500, 1000]


def _inputs(state: State) -> dict[str, dict[str, Any]]:
    inputs = state.get("inputs", {})
    return (
        {name: entry for name, entry in inputs.items() if isinstance(entry, dict)} if isinstance(inputs, dict) else {}
    )


def _correlations(state: State) -> list[tuple[str, ...]]:
    entries = state.get("correlations", [])
    pairs = [entry_at(entry, "between") for entry in entries] if isinstance(entries, list) else []
    return [tuple(map(str, pair)) if isinstance(pair, list) else () for pair in pairs]


def _spread_key(entry: dict[str, Any]) -> str | None:
    return next((key for key in SPREADS if key in entry), None)


def _likely_size(entry: dict[str, Any]) -> Any:
    """Where the slider for a part that an input lacks is centred: on its other part, or else on a thousandth."""
    try:
        for key in ("sigma", "half_width", *(f"systematic.{radius}" for radius in _RADII)):
            if (spread := entry_at(entry, key)) is not None and size_of(spread):
                return spread
        symbol = quantity(entry.get("value", entry_at(entry, "readings.1"))).unit.symbol
    except StudyError:
        symbol = ""
    return f"{0.001 if symbol in ('m', 'km', 'gon', 'deg', 'rad') else 1} {symbol}" if symbol else 0.1


def first_systematic(state: State) -> dict[Key, Any]:
    """A bounded error on the input that matters most, as large as its sigma."""
    inputs = _inputs(state)
    for line in budget_lines(state.entry):
        if line["name"] in inputs and line.get("input_sigma"):
            size = float(f"{line['input_sigma']:.2g}")
            radius = f"{size:.12g} {line['input_unit']}" if line["input_unit"] else size
            return {("inputs", line["name"], "systematic", "radius"): inputs[line["name"]].get("sigma") or radius}
    names = [line["name"] for line in budget_lines(state.entry)] + [
        name for name in inputs if _spread_key(inputs[name])
    ]
    name = next((name for name in [*names, *inputs] if name in inputs), None)
    return {("inputs", name, "systematic", "radius"): _likely_size(inputs[name])} if name else {}


def _label(state: State, name: str) -> str:
    return str(state.get(("labels", name), name))


def _sigma(state: State, name: str, label: str) -> Control:
    entry = _inputs(state)[name]
    key = _spread_key(entry) or "sigma"
    word = {"sigma": "σ", "half_width": "half-width", "relative_sigma": "relative σ"}[key]
    fallback = 0.01 if key == "relative_sigma" else _likely_size(entry)
    return spread_slider(state, f"{word}{label}", [("inputs", name, key)], fallback)


def _named(state: State, names: list[str]) -> dict[str, str]:
    """By label, unless two share one."""
    labelled = {_label(state, name): name for name in names}
    return labelled if len(labelled) == len(names) else dict(zip(names, names, strict=True))


def _radius(state: State, name: str, label: str) -> Control:
    keys = [("inputs", name, "systematic", key) for key in (*_RADII, "core")]
    return spread_slider(state, f"systematic radius{label}", keys, _likely_size(_inputs(state)[name]))


def _distribution(state: State, name: str) -> Control:
    """A change of distribution keeps the sigma, so that only the shape changes."""

    def read() -> dict[str, Any]:
        entry = _inputs(state).get(name, {})
        value = entry.get("distribution", "t" if "readings" in entry else "normal")
        if value not in distributions.NAMES or not (_spread_key(entry) or "readings" in entry):
            return {"disabled": True}
        positive = "readings" in entry or quantity(entry.get("value", 0)).si > 0
        return {"value": value, "disabled_options": [] if positive or value == "lognormal" else ["lognormal"]}

    def write(chosen: str) -> dict[Key, Any]:
        entry = _inputs(state)[name]
        changes, old = reshaped(entry, chosen), entry.get("distribution")
        if "readings" not in entry and "t" in (chosen, old):
            first = entry_at(state.start, ("inputs", name, "dof"))
            changes["dof"] = entry.get("dof", first or 5) if chosen == "t" else first
        return {("inputs", name, key): value for key, value in changes.items()}

    return Control(state, widgets.Select(label="Its distribution", options=list(distributions.NAMES)), read, write)


def _core(state: State, name: str) -> Control:
    def narrowest() -> Any:
        part = state.get(("inputs", name, "systematic"), {})
        return min((entry_at(part, side) or entry_at(part, "radius") or 0 for side in _RADII[1:]), key=size_of)

    def read() -> dict[str, Any]:
        radius = size_of(narrowest())
        share = min(size_of(state.get(("inputs", name, "systematic", "core"), 0)) / radius, 1) if radius else 0
        shape = {0.0: " (triangular)", 1.0: " (rectangular)"}.get(share, "")
        return {"label": f"core: {share:.0%} of the radius{shape}", "value": share, "disabled": not radius}

    def write(share: float) -> dict[Key, Any]:
        return {("inputs", name, "systematic", "core"): times(narrowest(), round(share, 2))}

    return Control(state, slider_widget("core", 0, 1, 0.05), read, write)


def _partner(state: State, name: str, others: list[str]) -> Control:
    def write(other: str) -> dict[Key, Any]:
        return {"correlations": [*state.get("correlations", []), {"between": [name, other], "rho": 0.5}]}

    widget = widgets.Select(label="Correlate it with", options={"no other input": "", **_named(state, others)})
    return Control(state, widget, dict, write)


def _epochs(state: State) -> Control:
    def read() -> dict[str, Any]:
        epochs = number(state.get("inputs.*.epochs", 1))
        return {
            "label": f"Epochs: {epochs:,.0f}",
            "value": min(range(len(_EPOCHS)), key=lambda k: abs(_EPOCHS[k] - epochs)),
        }

    widget = slider_widget("Epochs", 0, len(_EPOCHS) - 1, 1)
    return Control(state, widget, read, lambda k: {"inputs.*.epochs": _EPOCHS[round(k)]})


def _shared(state: State, names: list[str]) -> Control:
    keys = [("inputs", name, "systematic", "per") for name in names]
    return Control(
        state,
        widgets.Switch(label="All epochs share a systematic error"),
        lambda: {"value": all(state.get(key, "series") == "series" for key in keys)},
        lambda shared: dict.fromkeys(keys, "series" if shared else "epoch"),
    )


class _Group:
    """Controls that are made anew only when the study's shape has changed, never under the hand that drags one."""

    def __init__(self) -> None:
        self.layout = stack()
        self._shape: object = None
        self._parts: list[Any] = []

    def needs(self, shape: object) -> bool:
        changed, self._shape = shape != self._shape, shape
        return changed

    def fill(self, parts: list[Any]) -> None:
        for old in self._parts:
            if isinstance(old, Control):
                old.release()
        self._parts = parts
        self.layout[:] = parts


class InputControls(pn.viewable.Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._overview, self._detail, self._shapes = _Group(), _Group(), _Group()
        self._chosen = widgets.Select(label="Input", options=[])
        self._in_detail = stack(section("One input in detail"), self._chosen, self._detail.layout, self._shapes.layout)
        self._follow()
        self._chosen.param.watch(self._follow, "value")
        state.param.watch(self._follow, "spec")

    def _follow(self, *_: object) -> None:
        inputs, pairs = _inputs(self._state), _correlations(self._state)
        parts = {name: (_spread_key(entry), "systematic" in entry, "epochs" in entry) for name, entry in inputs.items()}
        if self._overview.needs((list(parts.items()), pairs)):
            self._overview.fill(self._overview_controls(inputs, pairs))
        self._in_detail.visible = bool(inputs)
        if inputs:
            uncertain = (name for name, (spread, systematic, _) in parts.items() if spread or systematic)
            name = self._chosen.value if self._chosen.value in inputs else next(uncertain, next(iter(inputs)))
            self._chosen.param.update(options=_named(self._state, list(inputs)), value=name)
            self._show_detail(name, inputs, pairs)

    def _overview_controls(self, inputs: dict[str, dict[str, Any]], pairs: list[tuple[str, ...]]) -> list[Any]:
        state, series = self._state, [name for name, entry in inputs.items() if "epochs" in entry]
        controls: list[Any] = [_epochs(state)] if series else []
        if bounded := [name for name in series if "systematic" in inputs[name]]:
            controls.append(_shared(state, bounded))
        makers = [(_sigma, name) for name, entry in inputs.items() if _spread_key(entry)]
        makers += [(_radius, name) for name, entry in inputs.items() if "systematic" in entry]
        controls += [make(state, name, f" of {within(_label(state, name))}") for make, name in makers[:_MOST_SLIDERS]]
        controls += [
            number_slider(
                state,
                f"ρ of {' and '.join(within(_label(state, name)) for name in pair)}",
                f"correlations.{k}.rho",
                -1,
                1,
                0.05,
            )
            for k, pair in enumerate(pairs[:_MOST_SLIDERS], 1)
        ]
        return controls

    def _show_detail(self, name: str, inputs: dict[str, dict[str, Any]], pairs: list[tuple[str, ...]]) -> None:
        state, entry = self._state, inputs[name]
        if self._detail.needs((name, _spread_key(entry) or "sigma", "readings" in entry)):
            sigma = [] if "readings" in entry else [_sigma(state, name, "")]
            self._detail.fill([_distribution(state, name), *sigma, _radius(state, name, "")])
        random = {
            own: other.get("epochs") for own, other in inputs.items() if _spread_key(other) or "readings" in other
        }
        taken = {name, *(own for pair in pairs if name in pair for own in pair)}
        others = [own for own in random if name in random and own not in taken and random[own] == random[name]]
        if self._shapes.needs((name, "systematic" in entry, others)):
            controls = []
            if "systematic" in entry:
                usual = state.get(("inputs", name, "systematic", "flank"), "linear")
                keys = {
                    f"{side.title()} flank": ("inputs", name, "systematic", f"{side}_flank")
                    for side in ("left", "right")
                }
                controls = [
                    _core(state, name),
                    *(select(state, label, key, list(FLANKS), usual) for label, key in keys.items()),
                ]
            self._shapes.fill(controls + ([_partner(state, name, others)] if others else []))

    def __panel__(self) -> Any:
        return stack(self._overview.layout, self._in_detail)
