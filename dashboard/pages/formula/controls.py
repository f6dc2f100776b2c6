"""The sidebar's controls for the inputs of a formula. They are made from the study, and follow it when it is edited."""

import math
import re
from collections.abc import Sequence
from typing import Any

from panel.viewable import Viewable

from ....engine.core.mistakes import StudyError, whole_number
from ....engine.quantities import distributions
from ....engine.quantities.membership import FLANKS
from ....engine.quantities.numbers import number, quantity
from ....engine.quantities.uncertainty import SPREADS
from ....engine.readers.formula import MOST_EPOCHS
from ....engine.readers.measured import is_drawn_as_given
from ....engine.readers.study_tables import Tables, entry_at
from ....engine.results.sentences import within
from ....engine.results.tables import budget_lines
from ...controls import binding, widgets
from ...controls.amounts import figure, rounded, worded, written
from ...controls.binding import Changes, Control, Picker, Shown, number_slider, section, select
from ...controls.shapes import reshaped, shape_of, stated
from ...controls.spreads import size_of, spread_slider, terms_of, times, typed_spread
from ...live.state import State

_MOST_SLIDERS = 12  # the others are reached through "One input in detail"
_RADII = ("radius", "left_radius", "right_radius")
_RANDOM_SIZES = ("sigma", "half_width")
_SIZES = (*_RANDOM_SIZES, *(f"systematic.{radius}" for radius in _RADII))
_WITH_CONTROLS = {"systematic", "epochs", "values", "autocorrelation"}
_EPOCHS = [1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 300, 500, 1000]


def _inputs(state: State) -> dict[str, Tables]:
    inputs = found if isinstance(found := state.get("inputs"), dict) else {}
    return {name: entry for name, entry in inputs.items() if isinstance(entry, dict)}


def _epochs_of(entry: Tables) -> object:
    return len(values) if isinstance(values := entry.get("values"), list) else entry.get("epochs")


def has_series(state: State) -> bool:
    return any(map(_epochs_of, _inputs(state).values()))


def _has_own_sigma(entry: Tables) -> bool:
    """Its numbers give its σ, which no slider can then set."""
    return "readings" in entry or is_drawn_as_given(entry)


def _correlations(state: State) -> list[tuple[str, ...]]:
    entries = state.get("correlations", [])
    pairs = [entry_at(entry, "between") for entry in entries] if isinstance(entries, list) else []
    return [tuple(map(str, pair)) if isinstance(pair, list) else () for pair in pairs]


def _spread_key(entry: Tables) -> str | None:
    return next((key for key in SPREADS if key in entry), None)


def _first_spread(entry: Tables, keys: Sequence[str]) -> Any:
    try:
        return next((spread for key in keys if (spread := entry_at(entry, key)) is not None and size_of(spread)), None)
    except StudyError:
        return None


def _usual_size(entry: Tables) -> Any:
    """One of the unit in which an input's errors are written, or a thousandth of a large one."""
    try:
        written_in = _first_spread(entry, _SIZES) or entry.get("value", entry_at(entry, "readings.1"))
        written_in = written_in or entry_at(entry, "samples.1") or entry_at(entry, "values.1") or 0
        symbol = terms_of(written_in)[0].unit.symbol or str(entry.get("unit", ""))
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


def first_systematic(state: State) -> Changes:
    """A bounded error on the input that matters most, as large as its sigma."""
    inputs = _inputs(state)
    for line in budget_lines(state.entry):
        if line["name"] in inputs and line.get("input_sigma"):
            size = float(f"{line['input_sigma']:.2g}")
            radius = f"{size:.12g} {line['input_unit']}" if line["input_unit"] else size
            return {("inputs", line["name"], "systematic", "radius"): inputs[line["name"]].get("sigma") or radius}
    names = [line["name"] for line in budget_lines(state.entry)]
    names += [name for name in inputs if _spread_key(inputs[name])]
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

    def read() -> Shown:
        entry = _inputs(state).get(name, {})
        value = shape_of(entry)
        if value not in distributions.NAMES or not (_spread_key(entry) or "readings" in entry):
            return {"disabled": True}
        positive = "readings" in entry or quantity(entry.get("value", 0)).si > 0
        barred = [] if positive or value == "lognormal" else ["lognormal"]
        if entry.get("autocorrelation"):
            barred = [other for other in distributions.NAMES if other not in ("normal", value)]
        return {"value": value, "disabled_options": barred}

    widget = widgets.Select(label="Its distribution", options=list(distributions.NAMES))
    called = f"distribution of {_of(state, name)}"
    return Control(state, widget, read, lambda chosen: reshaped(state, ("inputs", name), chosen), name=called)


def _core(state: State, name: str) -> Control:
    key = ("inputs", name, "systematic", "core")

    def narrowest() -> Any:
        part = state.get(("inputs", name, "systematic"), {})
        return min((entry_at(part, side) or entry_at(part, "radius") or 0 for side in _RADII[1:]), key=size_of)

    def read() -> Shown:
        radius = size_of(narrowest())
        share = rounded(min(size_of(state.get(key, 0)) / radius, 1), 10) if radius else 0
        shape = {0.0: " (triangular)", 1.0: " (rectangular)"}.get(share, "")
        shown = share if share == rounded(share, 8) else rounded(share, 3)
        words = worded("core: ", f"{figure(100 * shown)}%", f" of the radius{shape}")
        return words | {"value": share, "disabled": not radius}

    def write(share: float) -> Changes:
        return {key: times(narrowest(), round(share, 2), 12)}

    def typed(text: str) -> Changes:
        """A share of the radius, or the core's own size."""
        core = typed_spread(text, "1 %")
        if [term.unit.symbol for term in terms_of(core)] != ["%"]:
            return {key: core}
        if size_of(core) > 1:
            raise StudyError("the core can be 100 % of the radius at most.")
        return {key: times(narrowest(), size_of(core), 12)}

    return Control(
        state, binding.slider_widget("core", 0, 1, 0.05), read, write, typed, name=f"core of {_of(state, name)}"
    )


def _partner(state: State, name: str, others: list[str]) -> Control:
    def write(other: str) -> Changes:
        return {"correlations": [*state.get("correlations", []), {"between": [name, other], "rho": 0.5}]}

    widget = widgets.Select(label="Correlate it with", options={"no other input": "", **_named(state, others)})
    return Control(state, widget, dict, write, name=f"Correlate {_of(state, name)} with")


def _epochs(state: State) -> Control:
    def read() -> Shown:
        epochs = number(state.get("inputs.*.epochs", 1))
        place = min(range(len(_EPOCHS)), key=lambda k: abs(_EPOCHS[k] - epochs))
        return worded("Epochs: ", f"{epochs:,.0f}") | {"value": place}

    def typed(text: str) -> Changes:
        digits = re.sub(r"^([1-9]\d{0,2}),(\d{3})$", r"\1\2", text)  # the label writes 1,000
        return {"inputs.*.epochs": whole_number(number(digits), 1, MOST_EPOCHS)}

    widget = binding.slider_widget("Epochs", 0, len(_EPOCHS) - 1, 1)
    return Control(state, widget, read, lambda k: {"inputs.*.epochs": _EPOCHS[round(k)]}, typed)


def _shared(state: State, names: list[str]) -> Control:
    keys = [("inputs", name, "systematic", "per") for name in names]
    switch = widgets.Switch(label="All epochs share a systematic error")
    return Control(
        state,
        switch,
        lambda: {"value": all(state.get(key, "series") == "series" for key in keys)},
        lambda shared: dict.fromkeys(keys, "series" if shared else "epoch"),
    )


def _overview(state: State) -> list[Control]:
    inputs = _inputs(state)
    series = [name for name, entry in inputs.items() if entry.keys() & {"epochs", "values"}]
    controls = [_epochs(state)] if series and not any("values" in inputs[name] for name in series) else []
    if any("autocorrelation" in inputs[name] for name in series):
        controls.append(number_slider(state, "Autocorrelation", "inputs.*.autocorrelation", 0.05, limit=1))
    if bounded := [name for name in series if "systematic" in inputs[name]]:
        controls.append(_shared(state, bounded))
    makers = [(_sigma, name) for name, entry in inputs.items() if _spread_key(entry)]
    makers += [(_radius, name) for name, entry in inputs.items() if "systematic" in entry]
    controls += [make(state, name) for make, name in makers[:_MOST_SLIDERS]]
    for k, pair in enumerate(_correlations(state)[:_MOST_SLIDERS], 1):
        label = f"ρ of {' and '.join(_of(state, name) for name in pair)}"
        controls.append(number_slider(state, label, f"correlations.{k}.rho", 0.05, limit=1))
    return controls


def _sizes(state: State, name: str) -> list[Control]:
    sigma = [] if _has_own_sigma(_inputs(state)[name]) else [_sigma(state, name, in_detail=True)]
    return [_distribution(state, name), *sigma, _radius(state, name, in_detail=True)]


def _partners(state: State, name: str) -> list[str]:
    """The inputs that this one could yet be correlated with."""
    epochs = {
        key: (_epochs_of(entry), entry.get("autocorrelation", 0))
        for key, entry in _inputs(state).items()
        if _spread_key(entry) or _has_own_sigma(entry)
    }
    taken = {name, *(other for pair in _correlations(state) if name in pair for other in pair)}
    return [other for other in epochs if name in epochs and other not in taken and epochs[other] == epochs[name]]


def _shapes(state: State, name: str, has_systematic: bool, partners: list[str]) -> list[Control]:
    controls, part = [], ("inputs", name, "systematic")
    if has_systematic:
        controls.append(_core(state, name))
        usual = state.get((*part, "flank"), "linear")
        for side in ("left", "right"):
            controls.append(select(state, f"{side.title()} flank", (*part, f"{side}_flank"), list(FLANKS), usual))
    return controls + ([_partner(state, name, partners)] if partners else [])


def input_controls(state: State) -> list[Viewable]:
    picker, heading = Picker(state, "Input"), section("One input in detail")

    def form() -> object:
        inputs = _inputs(state).items()
        parts = [(name, _spread_key(entry), entry.keys() & _WITH_CONTROLS) for name, entry in inputs]
        return parts, _correlations(state), state.get("labels")

    def chosen() -> tuple[str, str, bool]:
        """The input on show, and what its sliders depend on."""
        inputs = _inputs(state)
        heading.visible = picker.widget.visible = bool(inputs)
        uncertain = [name for name, entry in inputs.items() if _spread_key(entry) or "systematic" in entry]
        name = picker.offer(_named(state, list(inputs)), [*uncertain, *inputs][0]) if inputs else ""
        return name, _spread_key(inputs.get(name, {})) or "sigma", _has_own_sigma(inputs.get(name, {}))

    def shape() -> tuple[str, bool, list[str]]:
        name = chosen()[0]
        return name, "systematic" in _inputs(state).get(name, {}), _partners(state, name)

    overview = binding.following(state, form, lambda _: _overview(state))
    sizes = binding.following(state, chosen, lambda found: _sizes(state, found[0]) if found[0] else [])
    return [
        overview,
        heading,
        picker.widget,
        sizes,
        binding.following(state, shape, lambda found: _shapes(state, *found)),
    ]
