"""Under "Your data": the equations with their start values, what they give, and the points."""

from contextlib import suppress

from ....engine.core.mistakes import StudyError
from ....engine.core.work import at_once
from ....engine.models.equations.system import trees_of
from ....engine.models.fit.equations import split_equations
from ....engine.models.stages.chain import first_of
from ....engine.quantities.rounding import listed
from ....engine.readers.equations.embedding import equations_of
from ....engine.readers.study_tables import Tables
from ....engine.results.working.expressions import typeset
from ....engine.results.working.rendering import as_html
from ....engine.results.working.steps import equal
from ....engine.studies.files.equations import names_of, with_equations
from ....engine.studies.study import Study
from ...controls import widgets
from ...controls.binding import Changes, Control, Shown
from ...controls.layout import HALF, Editor, beside, grid, stack, text
from ...live.state import State
from ...plots.equations.curve import CurvePlot
from ...report import markup
from ..fit.model import model_controls
from ..fit.points import PointsTable
from .picture import Picture


class _Table(PointsTable):
    """Its columns are those that the study holds."""

    @property
    def _needed(self) -> list[str]:
        return [key for key in self._state.get("points", {}) if key not in ("name", "enable")]

    @property
    def _roles(self) -> list[str]:
        return ["enable", "name", *self._needed]

    def _label(self, role: str) -> str:
        in_metres = self._state.get("model") and not role.startswith(("name", "enable", "rho"))
        return "use" if role == "enable" else f"{role} [m]" if in_metres else role


def _equations(state: State) -> Control:
    def read() -> Shown:
        given = state.get("equations", [])
        return {"value": "; ".join(map(str, given)) if isinstance(given, list) else str(given)}

    def write(words: str) -> Changes:
        return dict(with_equations(state.spec, split_equations(words) or [""]).items())

    return Control(state, widgets.Entry(label="Equation", margin=(2, 8)), read, write)


class _Starts:
    """A field for each unknown's start. None is moved or made anew: the hand may be in it as the equation is sent."""

    def __init__(self, state: State) -> None:
        self._state, self._names, self._fields = state, list[str](), list[Control]()
        self.layout = grid(columns=4, narrowest=110)

    def _field(self, slot: int) -> Control:
        state = self._state

        def read() -> Shown:
            name = self._names[slot]
            return {"label": f"Start of {name}", "visible": bool(name), "value": str(state.get(("unknowns", name), ""))}

        def write(words: str) -> Changes:
            starts = {name: state.get(("unknowns", name), "") for name in names_of(state.spec)[2]}
            return {"unknowns": starts | {self._names[slot]: words.strip()}}

        return Control(state, widgets.Entry(label=f"Start {slot + 1}", margin=(2, 8)), read, write)

    def show(self, unknowns: list[str]) -> None:
        kept = [name if name in unknowns else "" for name in self._names]
        while len(kept) < len(unknowns):
            kept += [""] * 6
        new = (name for name in unknowns if name not in kept)
        self._names = [name or next(new, "") for name in kept]
        if more := [self._field(slot) for slot in range(len(self._fields), len(kept))]:
            self._fields += more
            self.layout[:] = self._fields
        for field in self._fields:
            field.show()


def _taken(spec: Tables) -> str:
    columns, variables, unknowns = names_of(spec)
    taken = [
        f"{name} is the column '{key}'" if name != key else f"{name} is a column" for name, key in variables.items()
    ]
    words = [f"{listed(taken, 12)}."] if taken else []
    if unknowns:
        verb = "are unknowns" if unknowns[1:] else "is the unknown"
        words.append(f"{listed(unknowns, 12)} {verb}. A start value that is left empty is guessed.")
    if others := [name for name in columns if name not in variables]:
        words.append(f"The table {'also ' if taken else ''}has {listed(others, 12)}.")
    return markup.paragraph(" ".join([*words, "Put ; between several equations."]), "note taken")


class EquationEditor(Editor):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._table, self._picture = _Table(state, "points", "point"), Picture(state, f"calc(1.25 * {HALF})")
        self._lane, self._drawn = state.lane(lambda _: self._show_picture(visible=False)), object()
        self._words, self._typeset = text(), text()
        self._starts = _Starts(state)
        model = model_controls(state, margin=(2, 8))[0]
        if state.get("model"):
            self.above = beside(stack(model), self._picture.layout, 0.3)
        else:
            first = beside(stack(model), stack(_equations(state)), 0.18)
            self.above = stack(
                first, self._typeset, grid(stack(self._words, self._starts.layout), self._picture.layout)
            )
        self.layout = stack(text(markup.heading("Points")), self._table.layout)

    def _show_picture(self, *, visible: bool) -> None:
        if self._picture.layout.visible != visible:
            self._picture.plot.figure.visible = self._picture.layout.visible = visible

    def redraw(self) -> None:
        state, spec = self.state, self.state.spec
        self.layout.visible = "points" in spec
        self._table.show()
        if "equations" in spec:
            with suppress(StudyError):  # the last that could be read stays
                self._typeset.object = as_html([equal(*map(typeset, sides)) for sides in trees_of(equations_of(spec))])
            self._words.object = _taken(spec)
            self._starts.show(names_of(spec)[2][:30])
        if (subject := state.mistake or state.result) is self._drawn:
            return
        self._drawn, plot = subject, self._picture.plot
        self._lane.cancel()
        if state.mistake and isinstance(plot, CurvePlot):
            self._lane.submit(
                at_once(self._unsolved, spec), lambda study: self._show_picture(visible=plot.draw_start(study))
            )
            return
        if not state.mistake and state.result:
            self._picture.redraw()
        self._show_picture(visible=bool(state.result and not state.mistake))

    def _unsolved(self, spec: Tables) -> Study:
        study = self.state.study_of(spec)
        getattr(first_of(study.model), "first_values", None)  # guessing them belongs on the compute thread
        return study
