"""The base of all components with a script of their own."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import param
from bokeh.document import Document
from bokeh.events import Event
from panel.custom import JSComponent
from panel.io import with_lock

Message: TypeAlias = Any
"""What a script sends: JSON that only its own component knows the shape of."""

MAKE = """
function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties)
  element.append(...children.filter(Boolean))
  return element
}
"""


def beside(module: str, *names: str) -> str:
    """The text of files in the folder of a module's `__file__`."""
    return "\n".join(Path(module).with_name(name).read_text(encoding="utf-8") for name in names)


def update(target: param.Parameterized, **wanted: object) -> None:
    """Set the parameters that differ. Param takes long even to find that nothing has changed."""
    if news := {name: new for name, new in wanted.items() if getattr(target, name) != new}:
        target.param.update(**news)


class Component(JSComponent):
    """`received` gets each message of the script."""

    def __init__(self, received: Callable[[Message], object] | None = None, **params: object) -> None:
        super().__init__(**params)
        self._received = received

    @with_lock
    async def _event_coroutine(self, doc: Document, event: Event) -> None:
        """A message that comes while a slider's move is pending waits here, where Panel would not lock the page."""
        await super()._event_coroutine(doc, event)

    def _handle_msg(self, message: Message) -> None:
        if self._received:
            self._received(message)

    def tell(self, **message: str) -> None:
        """For the script's `msg:custom`."""
        self._send_msg(message)
