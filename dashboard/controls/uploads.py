"""Taking the user's own data into an open study: a file button, a field for pasting, and what is left behind."""

import base64
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import param
from panel.custom import JSComponent

from ...engine.readers.text import LARGEST_FILE
from ...engine.readers.toml import parse_toml
from ...engine.studies.loading import EXAMPLES, example_names

_CSS = """
label, button, textarea { font: inherit; font-size: var(--text, 14px); color: inherit; border-radius: 4px; }
label, button { display: block; white-space: nowrap; cursor: pointer; padding: 3px 12px; }
label, button { background: #2F7FB022; border: 1px solid #2F7FB0; }
label:hover, button:hover { background: #2F7FB055; }
label:has(:focus-visible) { outline: 2px solid; }
input { position: absolute; width: 1px; height: 1px; opacity: 0; }
.paste { display: flex; align-items: center; gap: 16px; width: 100%; }
textarea { flex: 1; background: none; border: 1px solid #888A; padding: 4px 6px; resize: vertical; }
textarea::placeholder { color: inherit; opacity: .7; }
"""

# In pieces, as a server limits the size of one message. One byte beyond the largest file makes the reader refuse it.
_SEND = """
async function send(model, name, whole) {
  const blob = whole.slice(0, model.largest + 1), step = 2 ** 21
  for (let start = 0; start == 0 || start < blob.size; start += step) {
    const reader = new FileReader()
    await new Promise(done => { reader.onload = done; reader.readAsDataURL(blob.slice(start, start + step)) })
    const piece = reader.result.split(",")[1] ?? ""
    model.send_msg({name, piece, first: start == 0, last: start + step >= blob.size})
  }
}
"""


class _Receiver(JSComponent):
    label = param.String()
    largest = param.Integer(LARGEST_FILE)

    _stylesheets = [_CSS]  # noqa: RUF012

    def __init__(self, receive: Callable[[str, bytes], None], **params: Any) -> None:
        """`receive` gets the file's name and its bytes."""
        super().__init__(**{"margin": (4, 8)} | params)
        self._receive, self._data = receive, b""

    def _handle_msg(self, message: dict[str, Any]) -> None:
        data = (b"" if message["first"] else self._data) + base64.b64decode(message["piece"])
        self._data = b"" if message["last"] else data[: LARGEST_FILE + 1]
        if message["last"]:
            self._receive(str(message["name"]), data)


class FileButton(_Receiver):
    """It keeps its label, also for a screen reader, and takes a file that is dropped on it."""

    accept = param.String()

    _esm = (
        _SEND
        + """
    export function render({model}) {
      const input = Object.assign(document.createElement("input"), {type: "file", accept: model.accept})
      const label = document.createElement("label")
      const take = file => file && send(model, file.name, file)
      input.onchange = () => { take(input.files[0]); input.value = "" }  // so that the same file can be chosen again
      label.ondragover = event => event.preventDefault()
      label.ondrop = event => { event.preventDefault(); take(event.dataTransfer.files[0]) }
      label.append(model.label, input)
      return label
    }
    """
    )


class Paste(_Receiver):
    """A field for a table's text, and the button that sends it."""

    _esm = (
        _SEND
        + """
    export function render({model}) {
      const make = (tag, settings) => Object.assign(document.createElement(tag), settings)
      const area = make("textarea", {rows: 2, placeholder: model.label, ariaLabel: model.label, spellcheck: false})
      const button = make("button", {textContent: "Read pasted"})
      button.onclick = () => send(model, "", new Blob([area.value]))
      const row = make("div", {className: "paste"})
      row.append(area, button)
      return row
    }
    """
    )


@cache
def _examples() -> list[dict[str, Any]]:
    return [parse_toml((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8")) for name in example_names()]


def example_behind(spec: Mapping[str, Any]) -> dict[str, Any] | None:
    """The example that a study still is, whatever its sliders say. An upload takes its description away."""
    words = spec.get("description")
    return next((one for one in _examples() if words and one.get("description") == words), None)


def users_own(spec: Mapping[str, Any]) -> dict[str, Any]:
    """The study without what an example has set, and without the factor that was tried on the example's sigmas."""
    if (example := example_behind(spec)) is None:
        return dict(spec)
    own = {key: entry for key, entry in spec.items() if key in ("format", "kind", "model") or entry != example.get(key)}
    run = {key: entry for key, entry in own.get("run", {}).items() if entry != example.get("run", {}).get(key)}
    return {key: entry for key, entry in own.items() if key not in ("run", "sigma_scale")} | (
        {"run": run} if run else {}
    )
