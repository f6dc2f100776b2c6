"""The two epochs under "Your data"."""

from typing import Any

from ....engine.studies.files import intake
from ....engine.studies.kinds.deformation import EPOCHS
from ...controls.binding import Picker, switch
from ...controls.layout import Editor
from ...controls.widgets import Button
from ...live.state import State
from ..data import actions
from ..network.editor import FIELD, NetworkEditor


class EpochsEditor(Editor):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._which = Picker(state, "Epoch to edit")
        self._which.widget.param.update(FIELD | {"width": 110})
        self._swap = Button(lambda _: self._do(intake.epochs_swapped), label="Swap the epochs", align="end")
        alone = Button(lambda _: self._do(intake.epoch_alone, *self._owner()), label="Adjust this epoch alone")
        self._plan = switch(state, "Take the first epoch as a plan", "design", off=None)
        self._plan.widget.sizing_mode, alone.align = None, "end"
        self.network = NetworkEditor(state, self._owner, [self._which.widget, self._swap, alone, self._plan])
        self.layout, self.above = self.network.layout, self.network.above

    def _do(self, *action: Any) -> None:
        self.state.later(lambda document: actions.changed(document, *action))

    def _owner(self) -> tuple[str]:
        """The later epoch at first, as that is the one to be checked."""
        epochs = [key for key in EPOCHS if key in self.state.spec] or [EPOCHS[0]]
        return (self._which.offer({key: key for key in epochs}, epochs[-1]),)

    def redraw(self) -> None:
        epochs = [key for key in EPOCHS if key in self.state.spec]
        self._swap.visible = self._which.widget.visible = len(epochs) > 1
        self._plan.widget.visible = len(epochs) < 2 or "design" in self.state.spec
        self.network.redraw()
