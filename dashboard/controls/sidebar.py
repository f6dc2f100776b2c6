"""The controls that every study has."""

import math
from collections.abc import Callable

from panel.viewable import Viewable
from param.parameterized import Event

from ...engine.core.mistakes import StudyError
from ...engine.quantities.distributions import PLAIN
from ...engine.quantities.numbers import number
from ...engine.quantities.rounding import percent
from ...engine.quantities.uncertainty import SPREADS
from ...engine.readers.study_tables import Key, Tables, replaced
from ...engine.studies.scenarios import switches
from ..live.state import State
from . import widgets
from .amounts import figure, typed_factor, typed_number, worded
from .binding import Changes, Control, Shown, select, slider_widget, value_slider
from .component import update
from .layout import stack
from .limits import LimitFields
from .shapes import reshaped, shape_of, stated

_OWN = "your own settings"
_MIXED = "several"
_AS_OPENED = "several, as opened"
_TRIALS = {f"{10**power:,}": 10**power for power in range(2, 9)} | {"auto": "auto"}
_COVERAGES = {percent(share): share for share in (0.5, 0.6827, 0.9, 0.95, 0.99, 0.9973)}


def all_sigmas(state: State) -> Control:
    def read() -> Shown:
        factor = number(state.get("sigma_scale", 1))
        position = min(max(math.log2(max(factor, 1e-9)), -5), widget.end)
        return worded("All σ × ", figure(factor)) | {"value": position}

    def write(value: float) -> Changes:
        return {"sigma_scale": None if value == 0 else 2.0**value if value % 1 == 0 else float(f"{2.0**value:.3g}")}

    def typed(text: str) -> Changes:
        return {"sigma_scale": None if (factor := typed_factor(text)) == 1 else factor}

    widget = slider_widget("All σ", -5, state.view.doublings, 0.25)
    widget.param.update(styles={"font-weight": "600"})
    return Control(state, widget, read, write, typed)


def all_distributions(state: State, section: str, label: str = "Distribution") -> Control:
    """One shape for all random errors among the `section`'s entries. Each keeps its sigma."""

    def random(spec: Tables) -> dict[str, Tables]:
        entries = found.items() if isinstance(found := spec.get(section), dict) else ()
        return {name: entry for name, entry in entries if isinstance(entry, dict) and entry.keys() & SPREADS}

    def shapes(spec: Tables) -> dict[str, str]:
        return {name: shape_of(entry) for name, entry in random(spec).items() if entry.get("enabled", True)}

    def summary(found: dict[str, str], mixed: str) -> str:
        return mixed if len(names := set(found.values())) > 1 else min(names, default="normal")

    def read() -> Shown:
        now, first = shapes(state.spec), shapes(state.start)
        is_as_opened = now.keys() & first and all(first.get(name, shape) == shape for name, shape in now.items())
        opened = summary(first, _AS_OPENED)
        value = summary(now, _AS_OPENED if is_as_opened and opened == _AS_OPENED else _MIXED)
        return {"options": list(dict.fromkeys([*PLAIN, opened, value])), "value": value, "visible": bool(now)}

    def write(shape: str) -> Changes:
        changes: dict[Key, object] = {}
        for name, entry in random(state.spec).items() if shape != _MIXED else ():
            way = (section, name)
            changes |= reshaped(state, way, shape_of(stated(state, way) or entry) if shape == _AS_OPENED else shape)
        return changes

    return Control(state, widgets.Select(label=label, options=list(PLAIN)), read, write)


def scenarios(state: State) -> Control:
    """A scenario sets its own entries, and puts back those that only the others set. All else stays as it is."""
    changes = switches(state.start)

    def write(name: str) -> Changes:
        return dict(changes.get(name, {}).items())

    def is_set(name: str) -> bool:
        spec = state.spec
        for key, value in write(name).items():
            unset = key == ("sigma_scale",) and value == 1 and "sigma_scale" not in spec
            spec = spec if unset else replaced(spec, key, value)
        return spec == state.spec

    def read() -> Shown:
        if "scenarios" not in state.spec:  # the user's own data have taken the place of those they were for
            return {"visible": False}
        chosen = next(filter(is_set, changes), _OWN)
        return {"options": list(dict.fromkeys([*changes, chosen])), "value": chosen, "visible": True}

    return Control(state, widgets.Select(label="Scenario", options=list(changes)), read, write)


def output_choice(state: State) -> widgets.Select:
    widget = widgets.Select(name="Output", label="Output", options=[], visible=False)

    def follow(*_: object) -> None:
        if state.result:
            study = state.result.study
            names = {study.spoken(name): name for name in state.result.outputs}
            names = names if len(names) == len(state.result.outputs) else {name: name for name in state.result.outputs}
            update(widget, options=names, value=state.output, visible=len(names) > 1)

    def chosen(event: Event) -> None:
        if state.result and event.new in state.result.outputs:
            state.output = event.new

    follow()
    state.param.watch(follow, ["result", "output"])
    widget.param.watch(chosen, "value")
    return widget


def alpha_slider(state: State, add_systematic: Callable[[], None] | None) -> list[Viewable]:
    """While α has nothing to act on, the button that gives it something stands in its place."""
    slider = widgets.Slider(name="α-cut", start=0, end=1, step=0.1)
    button = widgets.Button(
        lambda _: add_systematic and add_systematic(), label="Add a systematic error", margin=(8, 12), align="start"
    )

    def follow(*_: object) -> None:
        meaning = {0: " (pessimistic)", 1: " (optimistic)"}.get(state.alpha, "")
        study = state.result.study if state.result else state.opened
        idle = not (study and study.model.errors.has_systematic)
        update(slider, **worded("α-cut: ", f"{state.alpha:g}", meaning), visible=not idle)
        button.visible = idle and bool(study and add_systematic)
        if abs(slider.value - state.alpha) > 0.01:
            slider.value = state.alpha

    def moved(event: Event) -> None:
        if abs(event.new - state.alpha) > 0.01:
            with state.edit(slider.gesture):
                state.alpha = round(event.new, 1)

    def typed(text: str) -> None:
        alpha = typed_number(text, 0, 1)
        if alpha != round(alpha, 1):
            below = math.floor(10 * alpha)
            raise StudyError(f"α goes in tenths. Type {below / 10:g} or {(below + 1) / 10:g}.")
        state.alpha = alpha + 0.0
        slider.settle()

    follow()
    state.param.watch(follow, ["alpha", "result"])
    slider.param.watch(moved, "value")
    slider.on_typed(typed)
    return [slider, button]


def _study_sliders(state: State) -> list[Control]:
    controls, labels = [], list[str]()
    for slider in state.view.sliders:
        labels.append(slider.label)
        count = labels.count(slider.label)
        controls.append(value_slider(state, slider, f"{slider.label} ({count})" if count > 1 else slider.label))
    return controls


def leading(state: State, distribution: Control | None, add_systematic: Callable[[], None] | None) -> Viewable:
    """Those that a talk needs. They come first, and stay in the presentation mode."""
    controls = [all_sigmas(state), *([distribution] if distribution else []), *alpha_slider(state, add_systematic)]
    controls += [scenarios(state)] if state.start.get("scenarios") else []
    layout = stack(*controls, output_choice(state), LimitFields(state), *_study_sliders(state))
    layout.styles = {"display": "grid", "grid-template-columns": "var(--controls, 1fr)", "max-height": "none"}
    layout.stylesheets = [":host > div { min-width: 0; }"]
    return layout


def running(state: State) -> list[Viewable]:
    def read_trials() -> Shown:
        study = state.result.study if state.result else None
        usual = study.settings.trials_for(study.model.errors.size) if study else 10**6
        value = state.get("run.trials", usual)
        digits.widget.visible = value == "auto"
        return {"options": _TRIALS | ({} if value in _TRIALS.values() else {f"{value:,}": value}), "value": value}

    digits = select(state, "Digits to settle", "run.digits", [1, 2, 3, 4], 2)
    trials = Control(state, widgets.Select(label="Trials", options=_TRIALS), read_trials, lambda n: {"run.trials": n})
    state.param.watch(trials.show, "result")
    sampling = select(state, "Sampling", "run.sampling", {"Random": "random", "Quasi-random": "quasi"}, "random")
    seed = select(state, "Seed", "run.seed", range(1, 21), 1)
    return [select(state, "Coverage", "run.coverage", _COVERAGES, 0.95), trials, sampling, digits, seed]
