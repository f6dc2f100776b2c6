"""The sidebar's group "Add a result": formulas over the outputs, and a σ slider for each input of a stage."""

import re
from collections.abc import Sequence
from functools import partial
from itertools import count

from panel.viewable import Viewable

from ...engine.models.formula.parser import spelled
from ...engine.quantities.uncertainty import SPREADS
from ...engine.readers.stages import stage_inputs
from ...engine.readers.study_tables import Key, Tables, replaced
from ..controls import widgets
from ..controls.binding import Changes, Control, Shown, following
from ..controls.layout import text
from ..controls.spreads import spread_slider
from ..live.state import State
from ..report import markup

TITLE = "Add a result"
NEW = "New result"
_MOST_SHOWN = 12  # formulas, and sliders

# An = after a bracket belongs to a comparison, and a number in square brackets is an epoch.
_LINE = re.compile(r"(?:([^=(<>]*)=)?(.*?)(?:\[([^\[\]]*[^\[\]\d\s-][^\[\]]*)\])?", re.DOTALL)


def _stages(state: State) -> list[Tables]:
    stages = state.get("then", [])
    return stages if isinstance(stages, list) and all(isinstance(stage, dict) for stage in stages) else []


def _formulas(state: State) -> list[tuple[int, str]]:
    """The position of each one's stage, and its name."""
    outputs = [stage.get("outputs") for stage in _stages(state)]
    return [(k, name) for k, names in enumerate(outputs) if isinstance(names, dict) for name in names]


def _read(line: str, usual_name: str) -> tuple[str, Tables]:
    """The name and the entry in "name = formula [unit]"."""
    parts = _LINE.fullmatch(line.strip())
    assert parts
    name, formula, unit = (part.strip() for part in parts.groups(""))
    return name or usual_name, {"formula": formula} | ({"unit": unit} if unit else {})


def _written(name: str, entry: object) -> str:
    entry = entry if isinstance(entry, dict) else {"formula": entry}
    return f"{name} = {entry.get('formula', '')}" + (f" [{entry['unit']}]" if "unit" in entry else "")


def _new(state: State) -> Control:
    def write(line: str) -> Changes:
        if not line.strip():
            return {}
        taken = {*(state.result.outputs if state.result else ()), *(name for _, name in _formulas(state))}
        usual = next(name for k in count(1) if (name := f"result{k if k > 1 else ''}") not in taken)
        name, entry = _read(line, usual)
        state.ask_for_output(name)
        # A line that was refused is often typed anew, and must not stay in the way of its correction.
        if state.mistake and not (state.result and name in state.result.outputs):
            for position in (k for k, other in _formulas(state) if other == name):
                return {("then", str(position + 1), "outputs", name): entry}
        return {"then": [*_stages(state), {"outputs": {name: entry}}]}

    control = Control(state, widgets.Entry(label=NEW), lambda: {"value": ""}, write)
    control.widget.param.watch(control.show, "value")  # a correction adds no line, so this one is not made anew
    return control


def _formula(state: State, position: int, name: str) -> Control:
    """An empty line removes it, with its limits and its label."""

    def read() -> Shown:
        return {"value": _written(name, state.get(("then", str(position + 1), "outputs", name), ""))}

    def write(line: str) -> Changes:
        stages = list(_stages(state))
        stage, (new_name, entry) = stages[position], _read(line, name)
        before = stage["outputs"][name] if isinstance(stage["outputs"][name], dict) else {}
        entry |= {key: part for key, part in before.items() if key not in ("formula", "unit")}
        if new_name != name and new_name in stage["outputs"]:  # in a stage of its own, which the study then refuses
            stages.insert(position + 1, {"outputs": {new_name: entry}})
            line = ""
        outputs = {
            new_name if old == name else old: entry if old == name else other
            for old, other in stage["outputs"].items()
            if line.strip() or old != name
        }
        stages[position] = replaced(stage, "outputs", outputs)
        if not outputs:
            del stages[position]
        changes: dict[Key, object] = {"then": stages or None}
        for section in ("limits", "labels") if new_name != name or not line.strip() else ():
            if (said := state.get((section, name))) is not None:
                changes |= {(section, name): None} | ({(section, new_name): said} if line.strip() else {})
        if state.output == name and line.strip():
            state.ask_for_output(new_name)
        return changes

    label = (
        f"Result {name}"
        if [other for _, other in _formulas(state)].count(name) == 1
        else f"Result {name} ({position + 1})"
    )
    return Control(state, widgets.Entry(label=label), read, write)


def _spreads(state: State) -> list[tuple[str, str, tuple[str, ...]]]:
    """Each input's name, the word for one of its sizes, and the key of that."""
    found = []
    for name, way, entry in stage_inputs(state.spec):
        found += [(name, "σ" if key != "half_width" else "half-width", (*way, key)) for key in SPREADS if key in entry]
        if isinstance(entry.get("systematic"), dict) and "radius" in entry["systematic"]:
            found.append((name, "bound", (*way, "systematic", "radius")))
    return found


def _slider(state: State, name: str, word: str, key: tuple[str, ...]) -> Control:
    label = f"{word} of {name}"
    return spread_slider(state, f"{label}, in a stage", label, [key], partial(state.get, key, 1))


def _hint(names: Sequence[str]) -> str:
    """With two of the study's own outputs, written as a formula needs them."""
    written = list(map(spelled, names))
    example = f"gap = {written[1]} - {written[0]}" if written[1:] else f"twice = 2 * {written[0]}" if written else ""
    return f"A formula over the outputs{example and ', such as ' + example}. A unit may follow, as in [mm]."


def _two_alike(state: State) -> tuple[str, ...]:
    if not state.result:
        return ()
    first, *others = state.result.analysis.model.outputs
    alike = (other.name for other in others if other.unit == first.unit and other.axis == first.axis)
    return (first.name, other) if (other := next(alike, "")) else (first.name,)


def stage_controls(state: State) -> list[Viewable]:
    def entries(formulas: list[tuple[int, str]]) -> list[Viewable]:
        return [*(_formula(state, *place) for place in formulas), _new(state)]

    def hint(names: tuple[str, ...]) -> list[Viewable]:
        return [text(markup.paragraph(_hint(names), "note"), margin=(0, 12))]

    return [
        following(state, lambda: _formulas(state)[-_MOST_SHOWN:], entries),
        following(state, partial(_two_alike, state), hint),
        following(state, lambda: _spreads(state)[:_MOST_SHOWN], lambda keys: [_slider(state, *key) for key in keys]),
    ]
