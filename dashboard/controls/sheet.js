// An editable table of text. After any message it shows `model.rows` again, as an edit was refused.
export function render({model}) {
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
