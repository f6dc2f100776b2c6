// The files of a study. It shows `model.files`, and tells view.py what a hand has asked for. All text goes in as text.

// `options` are pairs of a value and its words.
function choice(ariaLabel, options, value, chosen) {
  const select = make("select", {ariaLabel}, ...options.map(([, words]) => new Option(words)))
  select.selectedIndex = options.findIndex(([option]) => String(option) == String(value))
  select.onchange = () => chosen(options[select.selectedIndex][0])
  return select
}

function spoken(role) {
  const parts = role.split(" + ").map(part => part.replace("sigma", "σ").replace("rho", "ρ").replaceAll("_", " "))
  const stem = parts[0].slice(0, -1)  // "σ source x" and "σ source y" are "σ source x, y"
  return parts.map((part, k) => k && part.startsWith(stem) ? part.slice(stem.length) : part).join(", ") || "not used"
}

function preview(model, file, ask) {
  const row = (className, head, cell) =>
    make("tr", {className}, make("th", {scope: "row"}, head), ...file.columns.map(column => make("td", {}, cell(column))))
  const role = column => {
    if (!file.roles.length) return spoken(column.role)
    const roles = [...new Set(["", ...file.roles, column.role])].map(role => [role, spoken(role)])
    const select = choice(`${column.key} is`, roles, column.role, value => ask("role", value, column.key))
    select.className = column.role ? "" : "idle"
    return select
  }
  const unit = column => {
    if (column.chosen_unit === null) return column.unit
    const first = column.unit && !column.chosen_unit ? `${column.unit} (as read)` : "as read"
    const units = [...new Set([...model.units, column.chosen_unit])].filter(Boolean).map(unit => [unit, unit])
    return choice(`Unit of ${column.key}`, [["", first], ...units], column.chosen_unit, value => ask("unit", value, column.key))
  }
  const rows = file.columns[0].cells.map((_, k) => row("cells", "", column => column.cells[k]))
  const why = file.columns.some(column => column.why) && row("why", "why", column => column.why)
  return make("div", {className: "preview"}, make("table", {},
    row("headings", "column", column => column.key), ...rows, row("", "is", role), row("", "unit", unit), why))
}

function card(model, file) {
  const ask = (action, value, column) => model.send_msg({do: action, slot: file.slot, value, column})
  const isHeld = file.roles.length || file.lines.length  // else the study has the points, but not their file
  const mayChange = file.roles.length && model.uses.some(([slot]) => String(slot) == String(file.slot))
  const sheets = file.sheets.map(name => [name, name])
  const replace = fileButton(model, "Replace this file", file.slot)
  replace.lastChild.ariaLabel = `Replace this file: ${file.name}`
  const bar = make("div", {className: "bar"},
    make("b", {}, file.name),
    sheets.length && make("label", {}, "sheet ", choice(`Sheet of ${file.name}`, sheets, file.sheet, name => ask("sheet", name))),
    mayChange ? make("label", {}, "holds ", choice(`${file.name} holds`, model.uses, file.slot, slot => ask("use", slot)))
      : make("span", {}, `holds ${file.use}`),
    make("span", {className: "actions"}, replace,
      isHeld && make("button", {ariaLabel: `Remove ${file.name}`, onclick: () => ask("remove")}, "Remove")))
  const shown = file.columns.length ? preview(model, file, ask) : file.lines.length && make("pre", {}, file.lines.join("\n"))
  return make("section", {className: "card", ariaLabel: file.name}, bar, shown, make("p", {className: "note"}, file.summary))
}

export function render({model}) {
  const title = make("input", {type: "text", ariaLabel: "Title", spellcheck: false})
  title.onchange = () => model.send_msg({do: "title", value: title.value})
  const pasted = make("textarea", {rows: 4, ariaLabel: "Pasted table", placeholder: "From a spreadsheet or a text", spellcheck: false})
  const read = make("button", {onclick: () => send(model, [new File([pasted.value], `Pasted ${count()}`)])}, "Read pasted")
  const count = () => 1 + Math.max(0, ...model.files.map(file => Number(file.name.match(/^Pasted (\d+)$/)?.[1] ?? 0)))
  const pasting = make("div", {className: "bar", hidden: true}, pasted, read)
  const paste = make("button", {ariaExpanded: false, onclick() {
    paste.ariaExpanded = !(pasting.hidden = !pasting.hidden)
    pasted.focus()
  }}, "Paste a table")
  const lead = make("p", {className: "lead"},
    "Drop your files here, together or one by one, in any order. Each is known by what it holds:",
    make("ul", {}, ...[
      ["A fit:", "a table of points in two frames, two lists with common names, or the x and y of a curve. Another list gives further points."],
      ["A network:", "a table of points (name, east, north, height, fix) and one of observations (from, to, direction, distance, …), " +
        "a field file (GSI, JobXML, RW5) with its control, or gama-local XML."],
      ["Epochs:", "two or more surveys of the same points, or one table of coordinates by date."],
      ["Tables", "may be CSV, text or .xlsx. A saved study opens as it was."],
    ].map(([what, words]) => make("li", {}, make("b", {}, what), ` ${words}`))))
  const told = make("div", {role: "status", className: "told"}), cards = make("div")
  const all = make("div", {className: "data"},
    make("div", {className: "bar"}, fileButton(model, "Add files"), paste,
      make("button", {onclick: () => model.send_msg({do: "new"})}, "New study"), make("label", {className: "title"}, "Title ", title)),
    pasting, told, lead, cards)
  takeDrops(model, all)

  const on = (name, follow) => { model.on(name, follow); follow() }
  on("title", () => { title.value = model.title })
  on("told", () => {
    const style = line => line.startsWith("No longer") ? "box warning" : "box"
    told.replaceChildren(...model.told.map(line => make("p", {className: style(line)}, line)))
  })
  const list = () => {
    const focused = all.getRootNode().activeElement?.ariaLabel
    const scrolled = [...cards.querySelectorAll(".preview")].map(table => table.scrollLeft)
    lead.hidden = model.files.length
    cards.replaceChildren(...model.files.map(file => card(model, file)))
    cards.querySelectorAll(".preview").forEach((table, k) => { table.scrollLeft = scrolled[k] ?? 0 })
    if (focused) [...cards.querySelectorAll("select")].find(select => select.ariaLabel == focused)?.focus({preventScroll: true})
  }
  on("files", list)
  model.on("msg:custom", list)  // a choice was refused
  return all
}
