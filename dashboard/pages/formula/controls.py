"""The sidebar's controls for the inputs of a formula. They are made from the study, and follow it when it is edited."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import panel as pn

from ....engine.core.mistakes import StudyError, whole_number
from ....engine.models.formula.inputs import MOST_EPOCHS
from ....engine.quantities import distributions
from ....engine.quantities.membership import FLANKS
from ....engine.quantities.numbers import number, quantity
from ....engine.quantities.uncertainty import SPREADS
from ....engine.readers.study_tables import Key, entry_at
from ....engine.results.sentences import within
from ....engine.results.tables import budget_lines
from ...controls import widgets
from ...controls.amounts import figure, rounded, worded, written
from ...controls.binding import Control, Picker, number_slider, section, select, slider_widget
from ...controls.layout import stack
from ...controls.shapes import reshaped, shape_of, stated
from ...controls.spreads import size_of, spread_slider, terms_of, times, typed_spread
from ...live.state import State

_MOST_SLIDERS = 12  # the others are reached through "One input in detail"
_RADII = ("radius", "left_radius", "right_radius")
_RANDOM_SIZES = ("sigma", "half_width")
_SIZES = (*_RANDOM_SIZES, *(f"systematic.{radius}" for radius in _RADII))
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


def _first_spread(entry: Mapping[str, Any], keys: Sequence[str]) -> Any:
    try:
        return next((spread for key in keys if (spread := entry_at(entry, key)) is not None and size_of(spread)), None)
    except StudyError:
        return None


def _usual_size(entry: Mapping[str, Any]) -> Any:
    """One of the unit in which an input's errors are written, or a thousandth of a large one."""
    try:
        written_in = _first_spread(entry, _SIZES) or entry.get("value", entry_at(entry, "readings.1"))
        symbol = terms_of(written_in)[0].unit.symbol
    except (StudyError, TypeError):
        symbol = ""
    return f"{0.001 if symbol in ('m', 'km', 'gon', 'deg', 'rad') else 1} {symbol}" if symbol else 0.1


def _likely_size(state: State, name: str, other_part: Sequence[str]) -> Any:
    """The middle of the slider for a part that an input lacked at the start. Moving that slider leaves it in place."""
    entry = _inputs(state).get(name, {})
    if spread := _first_spread(stated(state, ("inputs", name)), _SIZES):
        return spread
    if spread := _first_spread(entry, other_part):
        term = max(terms_of(spread), key=lambda term: term.si_difference)
        return written(10.0 ** round(math.log10(term.number)), term.unit.symbol)
    return _usual_size(entry)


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
    if not name:
        return {}
    return {("inputs", name, "systematic", "radius"): _first_spread(inputs[name], _SIZES) or _usual_size(inputs[name])}


def _label(state: State, name: str) -> str:
    return str(state.get(("labels", name), name))


def _of(state: State, name: str) -> str:
    """An input for the middle of a phrase: by its label, unless another has that too."""
    label = _label(state, name)
    return name if sum(_label(state, other) == label for other in _inputs(state)) > 1 else within(label)


def _sigma(state: State, name: str, *, in_detail: bool = False) -> Control:
    key, of = _spread_key(_inputs(state)[name]) or "sigma", f" of {_of(state, name)}"
    word = {"sigma": "σ", "half_width": "half-width", "relative_sigma": "relative σ"}[key]

    def usual() -> Any:
        return 0.01 if key == "relative_sigma" else _likely_size(state, name, ())

    called, label = (f"σ{of}, in detail", word) if in_detail else (f"σ{of}", word + of)
    return spread_slider(state, called, label, [("inputs", name, key)], usual)


def _named(state: State, names: list[str]) -> dict[str, str]:
    """By label, unless two share one."""
    labelled = {_label(state, name): name for name in names}
    return labelled if len(labelled) == len(names) else dict(zip(names, names, strict=True))


def _radius(state: State, name: str, *, in_detail: bool = False) -> Control:
    keys = [("inputs", name, "systematic", key) for key in (*_RADII, "core")]
    whole = f"systematic radius of {_of(state, name)}"
    called, label = (f"{whole}, in detail", "systematic radius") if in_detail else (whole, whole)
    return spread_slider(state, called, label, keys, lambda: _likely_size(state, name, _RANDOM_SIZES))


def _distribution(state: State, name: str) -> Control:
    """A change of distribution keeps the sigma, so that only the shape changes."""

    def read() -> dict[str, Any]:
        entry = _inputs(state).get(name, {})
        value = shape_of(entry)
        if value not in distributions.NAMES or not (_spread_key(entry) or "readings" in entry):
            return {"disabled": True}
        positive = "readings" in entry or quantity(entry.get("value", 0)).si > 0
        return {"value": value, "disabled_options": [] if positive or value == "lognormal" else ["lognormal"]}

    widget = widgets.Select(label="Its distribution", options=list(distributions.NAMES))
    called = f"distribution of {_of(state, name)}"
    return Control(state, widget, read, lambda chosen: reshaped(state, ("inputs", name), chosen), name=called)


def _core(state: State, name: str) -> Control:
    key = ("inputs", name, "systematic", "core")

    def narrowest() -> Any:
        part = state.get(("inputs", name, "systematic"), {})
        return min((entry_at(part, side) or entry_at(part, "radius") or 0 for side in _RADII[1:]), key=size_of)

    def read() -> dict[str, Any]:
        radius = size_of(narrowest())
        share = rounded(min(size_of(state.get(key, 0)) / radius, 1), 10) if radius else 0
        shape = {0.0: " (triangular)", 1.0: " (rectangular)"}.get(share, "")
        shown = share if share == rounded(share, 8) else rounded(share, 3)
        words = worded("core: ", f"{figure(100 * shown)}%", f" of the radius{shape}")
        return words | {"value": share, "disabled": not radius}

    def write(share: float) -> dict[Key, Any]:
        return {key: times(narrowest(), round(share, 2), 12)}

    def typed(text: str) -> dict[Key, Any]:
        """A share of the radius, or the core's own size."""
        core = typed_spread(text, "1 %")
        if [term.unit.symbol for term in terms_of(core)] != ["%"]:
            return {key: core}
        if size_of(core) > 1:
            raise StudyError("the core can be 100 % of the radius at most.")
        return {key: times(narrowest(), size_of(core), 12)}

    return Control(state, slider_widget("core", 0, 1, 0.05), read, write, typed, name=f"core of {_of(state, name)}")


def _partner(state: State, name: str, others: list[str]) -> Control:
    def write(other: str) -> dict[Key, Any]:
        return {"correlations": [*state.get("correlations", []), {"between": [name, other], "rho": 0.5}]}

    widget = widgets.Select(label="Correlate it with", options={"no other input": "", **_named(state, others)})
    return Control(state, widget, dict, write, name=f"Correlate {_of(state, name)} with")


def _epochs(state: State) -> Control:
    def read() -> dict[str, Any]:
        epochs = number(state.get("inputs.*.epochs", 1))
        place = min(range(len(_EPOCHS)), key=lambda k: abs(_EPOCHS[k] - epochs))
        return worded("Epochs: ", f"{epochs:,.0f}") | {"value": place}

    def typed(text: str) -> dict[Key, Any]:
        digits = re.sub(r"^([1-9]\d{0,2}),(\d{3})$", r"\1\2", text)  # the label writes 1,000
        return {"inputs.*.epochs": whole_number(number(digits), 1, MOST_EPOCHS)}

    widget = slider_widget("Epochs", 0, len(_EPOCHS) - 1, 1)
    return Control(state, widget, read, lambda k: {"inputs.*.epochs": _EPOCHS[round(k)]}, typed)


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
        self._chosen = Picker(state, "Input")
        heading = section("One input in detail")
        self._in_detail = stack(heading, self._chosen.widget, self._detail.layout, self._shapes.layout)
        self._follow()
        state.param.watch(self._follow, ["spec", "picked"])

    def _follow(self, *_: object) -> None:
        inputs, pairs = _inputs(self._state), _correlations(self._state)
        parts = {name: (_spread_key(entry), "systematic" in entry, "epochs" in entry) for name, entry in inputs.items()}
        if self._overview.needs((list(parts.items()), pairs, self._state.get("labels"))):
            self._overview.fill(self._overview_controls(inputs, pairs))
        self._in_detail.visible = bool(inputs)
        if inputs:
            uncertain = (name for name, (spread, systematic, _) in parts.items() if spread or systematic)
            name = self._chosen.offer(_named(self._state, list(inputs)), next(uncertain, next(iter(inputs))))
            self._show_detail(name, inputs, pairs)

    def _overview_controls(self, inputs: dict[str, dict[str, Any]], pairs: list[tuple[str, ...]]) -> list[Any]:
        state, series = self._state, [name for name, entry in inputs.items() if "epochs" in entry]
        controls: list[Any] = [_epochs(state)] if series else []
        if bounded := [name for name in series if "systematic" in inputs[name]]:
            controls.append(_shared(state, bounded))
        makers = [(_sigma, name) for name, entry in inputs.items() if _spread_key(entry)]
        makers += [(_radius, name) for name, entry in inputs.items() if "systematic" in entry]
        controls += [make(state, name) for make, name in makers[:_MOST_SLIDERS]]
        for k, pair in enumerate(pairs[:_MOST_SLIDERS], 1):
            label = f"ρ of {' and '.join(_of(state, name) for name in pair)}"
            controls.append(number_slider(state, label, f"correlations.{k}.rho", 0.05, limit=1))
        return controls

    def _show_detail(self, name: str, inputs: dict[str, dict[str, Any]], pairs: list[tuple[str, ...]]) -> None:
        state, entry = self._state, inputs[name]
        if self._detail.needs((name, _spread_key(entry) or "sigma", "readings" in entry)):
            sigma = [] if "readings" in entry else [_sigma(state, name, in_detail=True)]
            self._detail.fill([_distribution(state, name), *sigma, _radius(state, name, in_detail=True)])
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
