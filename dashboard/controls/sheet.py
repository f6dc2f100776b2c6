"""An editable table of text, which shows a mistake at its cell.

Tabulator closes an open cell whenever the server touches the table, and with it goes what was being typed.
Here every cell is a plain input field, and typing wins over whatever the server sends meanwhile.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import param
from panel.custom import JSComponent

from ..live.state import State
from .binding import Picker

T = TypeVar("T")


class Pages:
    """The choice of a page, for a table that is too long to be shown at once."""

    def __init__(self, state: State, label: str, length: int) -> None:
        self._picker, self._length = Picker(state, label), length
        self.widget = self._picker.widget
        self.widget.param.update(sizing_mode=None, width=170, margin=(4, 8), visible=False)

    def part_of(self, rows: Sequence[T]) -> Sequence[T]:
        count, length = len(rows), self._length
        options = {f"{k + 1} to {min(k + length, count)} of {count}": str(k) for k in range(0, max(count, 1), length)}
        first, self.widget.visible = int(self._picker.offer(options, "0")), count > length
        return rows[first : first + length]


class Sheet(JSComponent):
    """A column may have a `hint` or `options`, or be a `switch`; one that is `plain` or a `number` cannot be edited."""

    columns = param.List(doc="Each has a key, a label and a CSS grid width.")
    rows = param.List(doc="Each maps the columns' keys to text. Other keys travel with the row, unseen.")
    mistake = param.Dict(doc="The row's position, the column's key and the text; or empty.")
    noun = param.String("row", doc="What a row is, for the buttons and for screen readers.")
    fixed = param.Boolean(doc="Rows neither come nor go, and each edit is told on its own.")

    def __init__(self, edited: Callable[[dict[str, Any], str, str], None] | None = None, **params: Any) -> None:
        """With `edited`, which gets a row, a column's key and the new text, the sheet is `fixed`."""
        super().__init__(**{"sizing_mode": "stretch_width", "margin": (0, 8), "fixed": bool(edited)} | params)
        self._edited = edited

    def _handle_msg(self, message: dict[str, Any]) -> None:
        if self._edited:
            self._edited(message["row"], str(message["key"]), str(message["value"]))

    def revert(self) -> None:
        """Show `rows` again, after an edit that was refused."""
        self._send_msg({})

    _stylesheets = [  # noqa: RUF012
        """
        .sheet { display: grid; gap: 2px; overflow-x: auto; font-size: 14px; padding: 2px; }
        .head { font-weight: 600; font-size: 13px; padding: 0 4px; white-space: nowrap; }
        input, select, button { font: inherit; color: inherit; background: none; min-width: 0; box-sizing: border-box; }
        input, select { border: 1px solid #8886; border-radius: 3px; padding: 3px 5px; width: 100%; }
        option { color: black; }
        span { padding: 2px 8px 2px 4px; white-space: nowrap; align-self: center; }
        .number { text-align: right; font-variant-numeric: tabular-nums; padding-right: 16px; }
        .off { opacity: .55; text-decoration: line-through; }
        [type=checkbox] { width: 16px; margin: 0 4px; accent-color: light-dark(#2F7FB0, #7DB9DE); cursor: pointer; }
        input { text-overflow: ellipsis; }
        input::placeholder { color: inherit; opacity: .55; font-style: italic; }
        [aria-invalid=true] { border-color: #D55E00; background: #D55E0020; outline-color: #D55E00; }
        .cause { grid-column: 1 / -1; padding: 2px 8px; border-left: 4px solid #D55E00; background: #D55E0020; }
        button { border: none; cursor: pointer; border-radius: 3px; }
        button:hover { background: #8883; }
        .add { grid-column: 1 / -1; justify-self: start; padding: 3px 6px; font-weight: 600; }
        """
    ]

    _esm = """
    export function render({model}) {
      const make = (tag, properties) => Object.assign(document.createElement(tag), properties)
      const sheet = make("div", {className: "sheet"})
      const cause = make("div", {className: "cause", role: "alert"})
      let rows = [], lines = [], sent, timer

      function send() {
        clearTimeout(timer)
        timer = undefined
        sent = JSON.stringify(rows)
        if (sent != JSON.stringify(model.rows)) model.rows = JSON.parse(sent)
      }

      function cell(row, position, column) {
        const value = row[column.key] ?? "", off = model.columns.some(one => one.switch && row[one.key] == "off")
        if (column.plain || column.number) {
          return make("span", {textContent: value, className: `${column.number ? "number" : ""} ${off ? "off" : ""}`})
        }
        const field = make(column.options ? "select" : "input", {spellcheck: false, placeholder: column.hint ?? ""})
        const typed = () => column.switch ? field.checked ? "on" : "off" : field.value
        if (column.switch) Object.assign(field, {type: "checkbox", checked: !off})
        if (column.options) {
          row[column.key] = value || column.options[0]
          for (const option of new Set([...column.options, row[column.key]])) field.append(new Option(option))
        }
        field.value = row[column.key] ?? ""
        field.ariaLabel = `${column.label} of ${row.called ?? `${model.noun} ${position + 1}`}`
        field.oninput = () => {
          if (model.fixed) return
          rows[position][column.key] = typed()
          clearTimeout(timer)
          timer = setTimeout(send, 600)
        }
        field.onchange = model.fixed ? () => model.send_msg({row, key: column.key, value: typed()}) : send
        field.onmouseenter = () => { field.title = field.scrollWidth > field.clientWidth ? field.value : "" }
        return field
      }

      function remover(position) {
        return make("button", {textContent: "×", ariaLabel: `Remove ${model.noun} ${position + 1}`, onclick() {
          rows.splice(position, 1)
          build()
          send()
        }})
      }

      function build() {
        sheet.style.gridTemplateColumns = model.columns.map(column => column.width).join(" ") + " 24px"
        lines = rows.map((row, position) => [
          ...model.columns.map(column => cell(row, position, column)),
          model.fixed ? make("span") : remover(position),
        ])
        const add = make("button", {className: "add", textContent: `+ Add ${model.noun}`, onclick() {
          rows.push({})
          build()
          lines.at(-1)[0].focus()
        }})
        const labels = rows.length ? [...model.columns.map(column => column.label), ""] : []
        const head = labels.map((textContent, k) =>
          make("div", {className: model.columns[k]?.number ? "head number" : "head", textContent}))
        sheet.replaceChildren(...head, ...lines.flat(), ...model.fixed ? [] : [add])
        mark()
      }

      function mark() {
        const {row, key, text} = model.mistake ?? {}
        lines.forEach((line, r) => model.columns.forEach((column, c) => {
          line[c].ariaInvalid = r == row && column.key == key
        }))
        cause.textContent = text ?? ""
        if (lines[row]) lines[row].at(-1).after(cause)
        else cause.remove()
      }

      function receive() {
        if (JSON.stringify(model.rows) == sent) return
        if (timer) return send()  // what is being typed is newer
        const active = sheet.getRootNode().activeElement, place = lines.flat().indexOf(active)
        rows = JSON.parse(JSON.stringify(model.rows))
        sent = undefined
        build()
        lines.flat()[place]?.focus()
      }

      model.on("rows", receive)
      model.on("columns", build)
      model.on("msg:custom", build)
      model.on("mistake", mark)
      receive()
      return sheet
    }
    """
