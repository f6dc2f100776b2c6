"""The curve or the shape, whose points a click switches off and on."""

from functools import partial

from ...controls.layout import PICTURE, Tab, plot
from ...live.state import State
from ...plots.equations.curve import CurvePlot
from ...plots.equations.shape import ShapePlot
from ..fit.points import switch_point


class Picture(Tab):
    def __init__(self, state: State, height: str = PICTURE) -> None:
        super().__init__(state)
        self.plot = ShapePlot() if state.get("model") else CurvePlot()
        self.plot.on_click(partial(switch_point, state))
        self.layout = plot(self.plot.figure, height)

    def redraw(self) -> None:
        self.plot.draw(self.state.result)
