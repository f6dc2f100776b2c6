"""An editable table of text, which shows a mistake at its cell.

Tabulator closes an open cell whenever the server touches the table, and with it goes what was being typed.
Here every cell is a plain input field, and typing wins over whatever the server sends meanwhile.
"""

import param
from panel.custom import JSComponent


class Sheet(JSComponent):
    columns = param.List(doc="Each has a key, a label, a CSS grid width, and may have a hint or a list of options.")
    rows = param.List(doc="Each maps the columns' keys to text. Other keys travel with the row, unseen.")
    mistake = param.Dict(doc="The row's position, the column's key and the text; or empty.")
    noun = param.String("row", doc="What a row is, for the buttons and for screen readers.")

    _stylesheets = [  # noqa: RUF012
        """
        .sheet { display: grid; gap: 2px; overflow-x: auto; font-size: 14px; padding: 2px; }
        .head { font-weight: 600; font-size: 13px; padding: 0 4px; white-space: nowrap; }
        input, select, button { font: inherit; color: inherit; background: none; min-width: 0; box-sizing: border-box; }
        input, select { border: 1px solid #8886; border-radius: 3px; padding: 3px 5px; width: 100%; }
        option { color: black; }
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
        const field = make(column.options ? "select" : "input", {spellcheck: false, placeholder: column.hint ?? ""})
        const value = row[column.key] ?? ""
        if (column.options) {
          row[column.key] = value || column.options[0]
          for (const option of new Set([...column.options, row[column.key]])) field.append(new Option(option))
        }
        field.value = row[column.key] ?? ""
        field.ariaLabel = `${column.label} of ${model.noun} ${position + 1}`
        field.oninput = () => {
          rows[position][column.key] = field.value
          clearTimeout(timer)
          timer = setTimeout(send, 600)
        }
        field.onchange = send
        field.onmouseenter = () => { field.title = field.scrollWidth > field.clientWidth ? field.value : "" }
        return field
      }

      function build() {
        sheet.style.gridTemplateColumns = model.columns.map(column => column.width).join(" ") + " 24px"
        lines = rows.map((row, position) => [
          ...model.columns.map(column => cell(row, position, column)),
          make("button", {textContent: "×", ariaLabel: `Remove ${model.noun} ${position + 1}`, onclick() {
            rows.splice(position, 1)
            build()
            send()
          }}),
        ])
        const add = make("button", {className: "add", textContent: `+ Add ${model.noun}`, onclick() {
          rows.push({})
          build()
          lines.at(-1)[0].focus()
        }})
        const labels = rows.length ? [...model.columns.map(column => column.label), ""] : []
        const head = labels.map(textContent => make("div", {className: "head", textContent}))
        sheet.replaceChildren(...head, ...lines.flat(), add)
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
      model.on("mistake", mark)
      receive()
      return sheet
    }
    """
