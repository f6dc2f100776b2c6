"""The Python side of the list of files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import param

from ...controls import uploads
from ...report import markup

_HERE = Path(__file__).parent
_UNITS = ["m", "cm", "mm", "km", "ft", "ftUS", "gon", "mgon", "cc", "deg", "D.MMSS", "arcsec", "rad", "mm/√km", "px"]


class Files(uploads.Receiver):
    title = param.String()
    told = param.List(doc="Sentences.")
    files = param.List(doc="Each a listing.Listed, as a dict.")
    units = param.List(_UNITS)
    uses = param.List(doc="What a table can be for: each a slot and its words.")

    _esm = uploads.SEND + (_HERE / "files.js").read_text(encoding="utf-8")
    _stylesheets = [markup.CSS, uploads.CSS, (_HERE / "files.css").read_text(encoding="utf-8")]  # noqa: RUF012

    def __init__(self, receive: Callable[..., None], asked: Callable[[dict[str, Any]], None]) -> None:
        super().__init__(receive, sizing_mode="stretch_width", margin=(2, 8))
        self._asked = asked

    def revert(self) -> None:
        """Show `files` again, after a choice that was refused."""
        self._send_msg({})

    def _handle_msg(self, message: dict[str, Any]) -> None:
        if "piece" in message:
            super()._handle_msg(message)
        else:
            self._asked(message)
