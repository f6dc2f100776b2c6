"""The Python side of the drawing board."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import param
from panel.custom import JSComponent

from ....plots.style import ALARM, COLOURS
from ....report import markup

_HERE = Path(__file__).parent
_COLOURS = f":host {{ --alarm: {ALARM}; --all: {COLOURS['vpl1']}; --classical: {COLOURS['classical']}; }}"


class Board(JSComponent):
    plan = param.Dict({}, doc="Empty while the study is no plan that can be edited.")
    figures = param.Dict({}, doc="Of the last result.")
    advice = param.Dict({})
    settings = param.Dict({}, doc="The study's entries for the tolerance, as text.")
    notice = param.String(doc="Why the last wish was refused, or why there is no plan.")
    stale = param.Boolean(doc="The plan cannot be adjusted, so the figures are not its own.")
    heard = param.Integer(doc="The number of the last wish that `plan` has taken in.")
    kits = param.List()

    _esm = "\n".join((_HERE / name).read_text(encoding="utf-8") for name in ("drawing.js", "board.js"))
    _stylesheets = [markup.CSS, _COLOURS, (_HERE / "board.css").read_text(encoding="utf-8")]  # noqa: RUF012

    def __init__(self, wished: Callable[[dict[str, Any]], None], kits: list[str]) -> None:
        super().__init__(kits=kits, sizing_mode="stretch_width", margin=0)
        self._wished = wished

    def _handle_msg(self, wish: Any) -> None:
        self._wished(wish)

    def save(self, name: str, text: str) -> None:
        self._send_msg({"name": name, "text": text})
