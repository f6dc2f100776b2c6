"""Sliders, choices and buttons, made of the browser's own form fields.

Panel's React widgets send a value that the server has set back to it, late. When the server sets two in a row, the
first then passes for a move by the user and undoes the second. These send only what a hand has done.
"""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

_CSS = """
label { display: flex; flex-direction: column; font-size: var(--text, 14px); line-height: 1.25; }
label:has(> :disabled) { opacity: .6; }
span { overflow-wrap: anywhere; }
label { width: 100%; }
input { accent-color: light-dark(#2F7FB0, #7DB9DE); margin: 3px 0; min-width: 0; cursor: pointer; }
.choice span { font-size: .86em; opacity: .88; }
select { font: inherit; color: inherit; background: none; width: 100%; padding: 3px 4px; }
select { border: 1px solid #888A; border-radius: 4px; }
option { color: black; background: white; }
option:disabled { color: #999; }
.switch { flex-direction: row; align-items: center; gap: .5em; }
.switch input { width: 1.1em; height: 1.1em; flex: none; }
"""
_ENTRY_CSS = """
input { font: inherit; color: inherit; background: none; margin: 0; padding: 3.5px 6px; cursor: text; }
input { border: 1px solid #888A; border-radius: 4px; }
"""

_BUTTON_CSS = """
button { font: inherit; font-size: var(--text, 14px); color: inherit; cursor: pointer; }
button { background: #2F7FB022; border: 1px solid #2F7FB0; border-radius: 4px; padding: 3px 12px; }
button:hover { background: #2F7FB055; }
button:disabled { opacity: .4; cursor: default; }
"""

_FIELD = """
function field(model, className, input, names, show) {
  const label = Object.assign(document.createElement("label"), {className})
  const words = document.createElement("span")
  label.append(...className == "switch" ? [input, words] : [words, input])
  const follow = () => {
    words.textContent = input.ariaLabel = model.label
    input.disabled = model.disabled
    show()
  }
  for (const name of ["label", "disabled", ...names]) model.on(name, follow)
  follow()
  return label
}
"""


class _Field(JSComponent):
    label = param.String()
    disabled = param.Boolean()

    _stylesheets = [_CSS]  # noqa: RUF012

    def __init__(self, **params: Any) -> None:
        super().__init__(**{"sizing_mode": "stretch_width", "margin": (4, 12)} | params)


class Slider(_Field):
    value = param.Number(0)
    start = param.Number(0)
    end = param.Number(1)
    step = param.Number(0.1)

    _esm = (
        _FIELD
        + """
    export function render({model}) {
      const input = Object.assign(document.createElement("input"), {type: "range"})
      let resting, moved
      // A dragged slider speaks at once, and then at most 20 times a second.
      const send = () => {
        resting = moved && setTimeout(send, 50)
        if (moved) model.value = input.valueAsNumber
        moved = false
      }
      input.oninput = () => {
        moved = true
        if (!resting) send()
      }
      return field(model, "slider", input, ["value", "start", "end", "step"], () => {
        Object.assign(input, {min: model.start, max: model.end, step: model.step, ariaValueText: model.label})
        if (!moved) input.value = model.value
      })
    }
    """
    )


class Switch(_Field):
    value = param.Boolean()

    _esm = (
        _FIELD
        + """
    export function render({model}) {
      const input = Object.assign(document.createElement("input"), {type: "checkbox", role: "switch"})
      input.onchange = () => { model.value = input.checked }
      return field(model, "switch", input, ["value"], () => { input.checked = model.value })
    }
    """
    )


class Select(_Field):
    options = param.Parameter([], doc="A list of values, or a dict of them by name.", precedence=-1)
    value = param.Parameter(precedence=-1)
    disabled_options = param.List(doc="Names that cannot be chosen.")
    names = param.List()
    chosen = param.String()

    _rename = {"options": None, "value": None}  # noqa: RUF012
    _esm = (
        _FIELD
        + """
    export function render({model}) {
      const select = document.createElement("select")
      let listed
      select.onchange = () => { model.chosen = select.value }
      return field(model, "choice", select, ["names", "chosen", "disabled_options"], () => {
        if (listed != (listed = JSON.stringify([model.names, model.disabled_options]))) {
          select.replaceChildren(...model.names.map(name => new Option(name, name)))
          for (const option of select.options) option.disabled = model.disabled_options.includes(option.value)
        }
        select.value = model.chosen
      })
    }
    """
    )

    @property
    def _named(self) -> dict[str, Any]:
        return self.options if isinstance(self.options, dict) else {str(option): option for option in self.options}

    @param.depends("options", "value", watch=True, on_init=True)
    def _show(self) -> None:
        named = self._named
        chosen = next((name for name, value in named.items() if value == self.value), next(iter(named), ""))
        self.param.update(names=list(named), chosen=chosen)

    @param.depends("chosen", watch=True)
    def _choose(self) -> None:
        if self.chosen in self._named:
            self.value = self._named[self.chosen]


class Entry(_Field):
    """A line of text. It speaks on Enter, or when it is left."""

    value = param.String()

    _stylesheets = [_CSS, _ENTRY_CSS]  # noqa: RUF012
    _esm = (
        _FIELD
        + """
    export function render({model}) {
      const input = Object.assign(document.createElement("input"), {type: "text", spellcheck: false})
      input.onchange = () => { model.value = input.value }
      return field(model, "choice", input, ["value"], () => { input.value = model.value })
    }
    """
    )


class Button(_Field):
    clicks = param.Integer()

    _stylesheets = [_BUTTON_CSS]  # noqa: RUF012
    _esm = """
    export function render({model}) {
      const button = document.createElement("button")
      const follow = () => Object.assign(button, {textContent: model.label, disabled: model.disabled})
      for (const name of ["label", "disabled"]) model.on(name, follow)
      button.onclick = () => { model.clicks += 1 }
      return follow()
    }
    """

    def __init__(self, on_click: Callable[[Any], Any], **params: Any) -> None:
        super().__init__(**{"sizing_mode": None, "margin": (4, 8), "align": "center"} | params)
        self.param.watch(on_click, "clicks")
