"""The epochs under "Your data"."""

from typing import Any

import panel as pn

from ....engine.studies.files import intake
from ....engine.studies.files.many_epochs import keys_by_name
from ....engine.studies.kinds.deformation import EPOCHS
from ....engine.studies.kinds.epochs import day_of_epoch
from ...controls.binding import Picker, select, switch, text_entry
from ...controls.layout import Editor, stack
from ...controls.widgets import Button, Entry
from ...live.state import State
from ..common.long_work import Form
from ..data import actions
from ..network.editor import AXES, FIELD, NetworkEditor


class _Acting(Editor):
    def _do(self, *action: Any) -> None:
        self.state.later(lambda document: actions.changed(document, *action))


class EpochsEditor(_Acting):
    """Two without dates, or a plan."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._which = Picker(state, "Epoch to edit")
        self._which.widget.param.update(FIELD | {"width": 110})
        self._swap = Button(lambda _: self._do(intake.epochs_swapped), label="Swap the epochs", align="end")
        alone = Button(lambda _: self._do(intake.epoch_alone, *self._owner()), label="Adjust this epoch alone")
        self._plan = switch(state, "Take the first epoch as a plan", "design", off=None)
        self._plan.widget.sizing_mode, alone.align = None, "end"
        self._dates = Button(lambda _: self._do(intake.with_dates), label="Give the epochs dates", align="end")
        settings = [self._which.widget, self._swap, self._dates, alone, self._plan]
        self.network = NetworkEditor(state, self._owner, settings)
        self.layout, self.above = self.network.layout, self.network.above

    def _owner(self) -> tuple[str]:
        """The later epoch at first, as that is the one to be checked."""
        epochs = [key for key in EPOCHS if key in self.state.spec] or [EPOCHS[0]]
        return (self._which.offer({key: key for key in epochs}, epochs[-1]),)

    def redraw(self) -> None:
        epochs = [key for key in EPOCHS if key in self.state.spec]
        self._swap.visible = self._dates.visible = self._which.widget.visible = len(epochs) > 1
        self._plan.widget.visible = len(epochs) < 2 or "design" in self.state.spec
        self.network.redraw()


class DatedEditor(_Acting):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._which, self._form = Picker(state, "Epoch to edit"), Form()
        self._which.widget.param.update(FIELD)
        alone = Button(
            lambda _: self._do(intake.epoch_alone, *self._owner()), label="Adjust this epoch alone", align="end"
        )
        self._dates = pn.FlexBox(margin=0)
        self._fields: dict[str, Entry] = {}
        self.network = NetworkEditor(state, self._owner, [self._which.widget, alone])
        self.layout, self.above = self.network.layout, stack(self._dates, self.network.above)

    def _owner(self) -> tuple[str, str]:
        keys = list(self.state.get("epochs", {})) or [""]
        return "epochs", self._which.offer({key: key for key in keys}, keys[-1])

    def _date(self, name: str) -> Entry:
        field = Entry(label=f"Date of {name}", **FIELD)
        self._form.watch(field, lambda date: self._do(intake.redated, name, date))
        return field

    def redraw(self) -> None:
        """The fields stay in their places while dates are typed, whatever order those give the epochs."""
        keys = keys_by_name(self.state.spec)
        if self._fields.keys() != keys.keys():
            self._fields = {name: self._date(name) for name in sorted(keys)}
            self._dates[:] = list(self._fields.values())
        for name, key in keys.items():
            self._form.show(self._fields[name], value="" if day_of_epoch(key) is None else key)
        self.network.redraw()


class TableEditor(Editor):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        axes = select(state, "Axes", "axes", AXES, None)
        axes.widget.param.update(FIELD)
        self.above = stack()
        self.layout = pn.FlexBox(text_entry(state, "σ of rows without one", "sigma", **FIELD), axes, margin=0)
