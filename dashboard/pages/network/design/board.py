"""The Python side of the drawing board."""

import param

from ....controls.component import Component, beside
from ....plots.style import ALARM, COLOURS
from ....report import markup

_COLOURS = f":host {{ --alarm: {ALARM}; --all: {COLOURS['vpl1']}; --classical: {COLOURS['classical']}; }}"


class Board(Component):
    plan = param.Dict({}, doc="Empty while the study is no plan that can be edited.")
    figures = param.Dict({}, doc="Of the last result.")
    advice = param.Dict({})
    settings = param.Dict({}, doc="The study's entries for the tolerance, as text.")
    notice = param.String(doc="Why the last edit was refused, or why there is no plan.")
    stale = param.Boolean(doc="The plan cannot be adjusted, so the figures are not its own.")
    heard = param.Integer(doc="The number of the last edit that `plan` has taken in.")
    kits = param.List()

    _esm = beside(__file__, "drawing.js", "board.js")
    _stylesheets = [markup.CSS, _COLOURS, beside(__file__, "board.css")]  # noqa: RUF012
