"""Getting files from the browser."""

import base64
from collections.abc import Callable

import param

from ...engine.readers.text import LARGEST_FILE
from .component import MAKE, Component, Message

Upload = tuple[str, bytes]

MOST_FILES = 12  # at a time

# In pieces, as a server limits the size of one message. One byte or one file too many makes the server refuse them.
SEND = """
async function send(model, chosen, about = null) {
  const files = [...chosen].slice(0, model.most + 1), step = 2 ** 21
  for (const [k, file] of files.entries()) {
    const blob = file.slice(0, model.largest + 1)
    for (let start = 0; start == 0 || start < blob.size; start += step) {
      const reader = new FileReader()
      await new Promise(done => { reader.onloadend = done; reader.readAsDataURL(blob.slice(start, start + step)) })
      const piece = reader.result?.split(",")[1] ?? "", last = k == files.length - 1 && start + step >= blob.size
      model.send_msg({name: file.name, file: k, piece, first: k == 0 && start == 0, last, about})
    }
  }
}

// It keeps its label, also for a screen reader, and takes files that are dropped on it.
function fileButton(model, words, about = null) {
  const input = make("input", {type: "file", multiple: about === null})
  const label = make("label", {className: "file"})
  input.onchange = () => { send(model, input.files, about); input.value = "" }  // so that a file can be chosen again
  takeDrops(model, label, about)
  label.append(words, input)
  return label
}

function takeDrops(model, element, about = null) {
  element.ondragover = event => event.preventDefault()
  element.ondrop = event => {
    event.preventDefault()
    event.stopPropagation()
    send(model, event.dataTransfer.files, about)
  }
}
"""

CSS = """
.file { position: relative; display: block; white-space: nowrap; cursor: pointer; border-radius: 4px; }
.file:hover { background: #2F7FB055; }
.file:has(:focus-visible) { outline: 2px solid; }
.file input { position: absolute; width: 1px; height: 1px; opacity: 0; }
"""


class Receiver(Component):
    """A component whose script uses SEND."""

    largest = param.Integer(LARGEST_FILE)
    most = param.Integer(MOST_FILES)

    def __init__(
        self,
        receive: Callable[[list[Upload], Message], None],
        other: Callable[[Message], None] | None = None,
        **params: object,
    ) -> None:
        """`receive` gets each file's name and bytes, and what they are about. `other` gets all other messages."""
        super().__init__(other, **params)
        self._receive = receive
        self._files: dict[int, Upload] = {}

    def _handle_msg(self, message: Message) -> None:
        if "piece" not in message:
            return super()._handle_msg(message)
        files, number = {} if message["first"] else self._files, min(int(message["file"]), MOST_FILES)
        data = files.get(number, ("", b""))[1] + base64.b64decode(message["piece"])
        files[number] = str(message["name"]), data[: LARGEST_FILE + 1]
        self._files = {} if message["last"] else files
        if message["last"]:
            self._receive(list(files.values()), message["about"])


class FileButton(Receiver):
    label = param.String()

    _stylesheets = [CSS]  # noqa: RUF012
    _esm = MAKE + SEND + "export function render({model}) { return fileButton(model, model.label) }"
