"""The tab that puts the user's own epochs in place of the study's."""

from typing import Any

import panel as pn

from ....engine.core.mistakes import StudyError
from ....engine.core.work import at_once
from ....engine.results.leading_figures import leading_output
from ....engine.studies.from_python.deformation import spec_of_epochs
from ....engine.studies.kinds.deformation import EPOCHS, epoch_of_file
from ....engine.studies.study import Study
from ...controls.layout import Tab, stack, text
from ...controls.uploads import FileButton, example_behind, users_own
from ...controls.widgets import Entry, Switch
from ...live.state import State
from ...report import markup

_KEPT = ("effects", "type_a", "atmosphere", "significance", "limit", "run")
_FILES = ".gkf,.xml,.gsi,.jxl,.rw5,.xlsx,.toml"
_LEAD = (
    "Each epoch is one file: gama-local XML, a field file, a workbook with the sheets 'points' and 'observations', or "
    "a network's saved study. What the files fix does not matter, nor do their frames. A point needs the same name in "
    "both."
)


class Upload(Tab):
    needs_result = False

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._files: dict[str, tuple[str, bytes]] = {}
        self._awaited: dict[str, Any] | None = None  # the uploaded study, until its result is on show
        self._lane = state.lane(self._refuse, urgent=True)
        self._note = text(css_classes=["upload"])
        field = {"margin": (4, 8), "max_width": 520}
        self._reference = Entry(label="Reference points, with commas between them; empty for all points", **field)
        self._crs = Entry(label="CRS: flat, local, or a grid such as EPSG:25832; empty leaves it to the files", **field)
        self._design = Switch(label="The first file is a plan: what movement would it detect?", **field)
        for widget in (self._reference, self._crs, self._design):
            widget.param.watch(lambda _: self._read() if self._files else None, "value")
        buttons = pn.Row(*map(self._button, EPOCHS))
        self.layout = stack(
            text(markup.paragraph(_LEAD)), self._reference, self._crs, self._design, buttons, self._note
        )

    def _button(self, key: str) -> Any:
        def uploaded(name: str, data: bytes) -> None:
            self._files[key] = name, data
            self._read()

        return FileButton(uploaded, label=f"{key.capitalize()} epoch", accept=_FILES)

    def _read(self) -> None:
        keys = EPOCHS[:1] if self._design.value else EPOCHS
        if missing := [key for key in keys if key not in self._files]:
            self._note.object = markup.paragraph(f"Now choose the {missing[0]} epoch.", "box")
            return
        spec, files = self.state.spec, [self._files[key] for key in keys]
        kept = {key: entry for key, entry in users_own(spec).items() if key in _KEPT and not example_behind(spec)}
        kept |= {"reference": self._reference.value.strip() or None, "design": self._design.value or None}
        kept |= {"earth": {"crs": crs}} if (crs := self._crs.value.strip()) else {}

        def study() -> Study:
            first, *second = (epoch_of_file(*file) for file in files)
            return Study(spec_of_epochs(first, second[0] if second else None) | kept, None)

        self._note.object = markup.paragraph("Adjusting …", "box")
        self._lane.submit(at_once(study), self._show)

    def _show(self, study: Study) -> None:
        self._awaited = study.spec
        self.state.set_spec(study.spec)
        self.redraw()

    def redraw(self) -> None:
        if self._awaited and self.state.result and self.state.result.study.spec == self._awaited:
            self._awaited, self._note.object = None, ""
            self.state.param.update(output=leading_output(self.state.result), tab="")

    def _refuse(self, mistake: StudyError) -> None:
        self._note.object = markup.paragraph(str(mistake), "box mistake")
