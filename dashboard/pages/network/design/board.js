// The drawing board's tools, forms and lists. It changes nothing itself, but sends edits to tab.py.
const TOOLS = {
  Move: "Drag a point, or the sheet. The wheel zooms. On a point, the arrow keys move it.",
  Point: "Click to place a new point.",
  Fix: "Click a point to fix it, or to free it again.",
  Sight: "Click a station, then each of its targets. Click the station again to leave it.",
  Remove: "Click a point, or a sight near its station.",
}

function element(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties))
}
const button = (parent, textContent, onclick, more = {}) => element(parent, "button", {textContent, onclick, type: "button", ...more})
function field(parent, label, tag, properties = {}) {
  return element(element(parent, "label", {textContent: label}), tag, {ariaLabel: label, spellcheck: false, ...properties})
}
function offer(select, names) {
  const {value} = select
  if (select.listed == (select.listed = JSON.stringify(names))) return
  select.replaceChildren(...names.map(name => new Option(name, name)))
  if (names.includes(value)) select.value = value
}

// Every change that a pointer can make, for the keyboard.
function forms(parent, send, kit) {
  const fold = element(parent, "details")
  element(fold, "summary", {textContent: "Type points and sights"})
  const [point, sight] = [0, 1].map(() => element(fold, "form"))
  const [name, x, y, z] = ["Name", "x [m]", "y [m]", "z [m]"].map(label => field(point, label, "input"))
  const role = field(point, "Role", "select"), [from, to] = ["From", "To"].map(label => field(sight, label, "select"))
  let points = [], roleChosen = false
  const typed = () => points.find(point => point.name == name.value.trim())
  offer(role, ["new", "fixed", "datum"])
  role.onchange = () => { roleChosen = true }
  name.oninput = () => { if (!roleChosen) role.value = typed()?.role ?? "new" }
  element(point, "button", {textContent: "Set point"})
  button(point, "Remove point", () => send({do: "remove point", name: name.value}))
  element(sight, "button", {textContent: "Add sight"})
  button(sight, "Remove sight", () => send({do: "remove between", from: from.value, to: to.value}))
  point.onsubmit = () => {
    const same = typed()?.role == role.value  // a point may be fixed in height alone
    roleChosen = false
    return send({do: "place", name: name.value, x: x.value, y: y.value, z: z.value, ...same ? {} : {role: role.value}}), false
  }
  sight.onsubmit = () => (send({do: "sight", from: from.value, to: to.value, kit: kit.value}), false)
  return {
    fold,
    list(plan) {
      name.placeholder = plan.next
      const before = typed()
      points = plan.points
      if (before && typed() && JSON.stringify(before) != JSON.stringify(typed())) this.show(typed())
      for (const end of [from, to]) offer(end, plan.points.map(point => point.name))
    },
    show(point) { [name.value, x.value, y.value, z.value, role.value, roleChosen] = [point.name, point.x, point.y, point.z ?? "", point.role, false] },
  }
}

function listAdvice(parent, advice, send) {
  const focused = parent.matches(":focus-within")
  parent.replaceChildren()
  if (focused) parent.focus({preventScroll: true})
  if (advice.refused) return element(parent, "p", {className: "note", textContent: `No ranking: ${advice.refused}`})
  if (advice.improvement) {
    const box = element(parent, "p", {className: "box", textContent: `${advice.improvement} `})
    if (advice.added?.length) button(box, advice.added.length > 1 ? "Add them" : "Add it", () => send({do: "improve"}))
  }
  for (const [key, title, none, actions] of [
    ["helpful", "Would help most", "No single sight would help.", {add: "Add", block: "Blocked"}],
    ["spare", "Could go", "No single sight could go.", {drop: "Drop"}],
  ]) {
    if (!advice[key]) return
    if (!advice[key].length) { element(parent, "p", {className: "note", textContent: none}); continue }
    const table = element(parent, "table", {className: key}), head = element(table, "tr")
    element(head, "th", {textContent: `${title}, each alone`})
    element(head, "th", {textContent: "worst reach then", colSpan: 2})
    advice[key].forEach((change, rank) => {
      const row = element(table, "tr")
      element(element(row, "td", {textContent: change.name}), "small", {textContent: ` ${change.measures}`})
      element(element(row, "td", {textContent: `${change.reach} mm`}), "small", {textContent: change.missing > 1 ? ` ${change.missing} miss` : ""})
      const cell = element(row, "td")
      for (const [action, label] of Object.entries(actions)) {
        const title = action == "block" ? "These points cannot see each other" : ""
        button(cell, label, () => send({do: action, rank}), {ariaLabel: `${label} ${change.name}`, title})
      }
    })
  }
}

export function render({model}) {
  const board = Object.assign(document.createElement("div"), {className: "board"})
  let sent = model.heard
  const send = edit => model.send_msg({...edit, number: ++sent})
  const left = element(board, "div", {className: "left"}), side = element(board, "div", {className: "side"})
  const bar = element(left, "div", {className: "bar"}), hint = element(left, "p", {className: "hint", role: "status"})
  const svg = shape(left, "svg", {role: "group", "aria-label": "The plan"}), sheet = new Sheet(svg)
  const legend = element(left, "div"), intro = element(left, "div", {className: "intro"})
  let tool = "Move", chosen = null, held = null, fitted = false, touched = false, edited = false, moved = null, resting = null

  const tools = Object.keys(TOOLS).map(name => button(bar, name, () => { tool = name, chosen = null, draw() }))
  const kit = element(bar, "select", {ariaLabel: "A new sight measures", onchange: () => kit.chosen = true})
  offer(kit, model.kits)
  button(bar, "Fit", () => { sheet.fit(model.plan.points), draw() }, {title: "Show all points"})
  button(bar, "Clear", () => { send({do: "clear"}), tool = "Point" }, {title: "Start from nothing"})
  const why = element(intro, "p")
  button(intro, "Turn it into a plan", () => send({do: "convert"}))

  const entries = element(side, "form"), verdict = element(side, "p", {role: "status"})
  const settings = [["tolerance", "Tolerance", "as in 5 mm"], ["tolerance_of", "For", "all points"], ["longest_sight", "Longest new sight", "any"]]
    .map(([key, label, placeholder]) => field(entries, label, "input", {name: key, placeholder, onchange: ({target}) => send({do: "set", key, value: target.value})}))
  entries.onsubmit = () => false
  const advice = element(side, "div", {className: "advice", tabIndex: -1}), typed = forms(side, send, kit), foot = element(side, "p")
  const save = button(foot, "List for the field (CSV)", () => send({do: "export"}))
  const unblock = button(foot, "", () => send({do: "set", key: "blocked_sights", value: ""}))

  // While a hand has a point, the board is ahead of the server.
  const points = () => (model.plan.points ?? []).map(point => point.name == moved?.name ? {...point, ...moved} : point)
  const named = name => points().find(point => point.name == name)

  function draw() {
    const {plan, figures, stale} = model, focused = svg.querySelector(":focus")?.dataset.point
    for (const each of tools) each.ariaPressed = each.textContent == tool
    hint.textContent = model.notice || (tool == "Sight" && chosen ? `Station ${chosen}: click its targets, or itself to leave it.` : TOOLS[tool])
    hint.classList.toggle("refused", !!model.notice)
    why.textContent = model.notice || "A plan keeps this network's points, sights and sigmas, and drops any readings. You can then move points, and add or remove sights."
    left.dataset.tool = tool
    left.classList.toggle("absent", !plan.points)
    typed.fold.hidden = save.hidden = !plan.points
    svg.replaceChildren()
    if (!plan.points || !sheet.size[0]) return
    sheet.axes = plan.axes
    if (!fitted) sheet.fit(plan.points)
    fitted = true
    const all = points(), places = new Map(all.map(point => [point.name, sheet.screen(point)])), known = stale ? {} : figures
    drawGrid(sheet, svg)
    drawSights(svg, plan.sights, places, known, model.advice.added ?? [])
    drawEllipses(sheet, shape(svg, "g", {class: "ellipses"}), places, known)
    drawPoints(svg, all, places, known.missing ?? [], chosen)
    ;[...svg.querySelectorAll(".point")].find(each => each.dataset.point == focused)?.focus({preventScroll: true})
  }

  function describe() {
    const {figures, stale, plan} = model, [first, ...rest] = stale ? [] : figures.verdict ?? []
    verdict.className = `verdict box ${first ? figures.holds ? "holds" : "fails" : ""}`
    verdict.replaceChildren()
    if (first) element(verdict, "b", {textContent: `${first} `})
    const begin = "Place points, fix the known ones, and add sights that determine the others. The message above says what is lacking."
    verdict.append(stale ? begin : [...first ? rest : ["Give a tolerance to see which points miss it."], figures.checks].join(" "))
    legend.replaceChildren()
    const ellipses = [["vpl1", `${figures.coverage ?? ""} ellipse, first order`], ["classical", "classical"]]
    if (figures.points?.some(([, sizes]) => sizes.limited)) ellipses.push(["limit", "tolerance"])
    const sights = GRADES.map(([, ...grade]) => grade)
    if (plan.sights?.some(sight => sight.off)) sights.push(["off", "switched off"])
    if (model.advice.added?.length) sights.push(["suggested", "advised"])
    for (const keys of [ellipses, sights]) {
      const line = element(legend, "p", {className: "legend"})
      for (const [className, textContent] of keys) element(line, "span", {className, textContent})
    }
  }

  function flush() {
    resting = held?.waiting && setTimeout(flush, 60)
    if (resting) send({do: "place", ...moved, held: true}), held.waiting = false
  }

  function use(name) {
    const point = named(name)
    if (tool == "Remove") return send({do: "remove point", name})
    if (tool == "Fix") return send({do: "role", name, role: point.role == "fixed" ? "new" : "fixed"})
    if (tool == "Sight" && chosen && chosen != name) return send({do: "sight", from: chosen, to: name, kit: kit.value})
    chosen = tool == "Sight" && chosen ? null : name
    typed.show(point)
    draw()
  }

  const pixel = ({clientX, clientY}, {left, top, width, height} = svg.getBoundingClientRect()) =>
    [Math.min(Math.max(clientX - left, 4), width - 4), Math.min(Math.max(clientY - top, 4), height - 4)]
  svg.onpointerdown = event => {
    const {point, sight} = event.target.closest("[data-point], [data-sight]")?.dataset ?? {}
    held = {point, sight, start: pixel(event), east: sheet.east, north: sheet.north, away: false}
    touched = true
    svg.setPointerCapture(event.pointerId)
  }
  svg.onpointermove = event => {
    if (!held) return
    const at = pixel(event), [right, down] = at.map((now, k) => now - held.start[k])
    if (!(held.away ||= Math.hypot(right, down) > 4)) return
    if (held.point) {
      moved = {name: held.point, ...sheet.coordinates(at)}
      held.waiting = edited = true
      if (!resting) flush()
    } else Object.assign(sheet, {east: held.east - right / sheet.zoom, north: held.north + down / sheet.zoom})
    draw()
  }
  svg.onpointerup = svg.onpointercancel = event => {
    const was = held
    held = null
    if (!was) return
    edited = true
    if (was.away) return was.point && (send({do: "place", ...moved}), typed.show(named(was.point)))
    if (event.type == "pointercancel") return
    if (was.point) use(was.point)
    else if (tool == "Point") send({do: "place", ...sheet.coordinates(was.start)})
    else if (was.sight && (tool == "Remove" || tool == "Sight")) send({do: tool == "Remove" ? "remove sight" : "switch on", key: was.sight})
    else chosen = null, draw()
  }
  svg.addEventListener("wheel", event => {
    event.preventDefault()
    touched = true
    const [right, down] = pixel(event).map((at, k) => at - sheet.size[k] / 2)
    const zoom = Math.min(Math.max(sheet.zoom * Math.exp(-event.deltaY / 600), 1e-6), 1e4), gain = 1 / sheet.zoom - 1 / zoom
    Object.assign(sheet, {zoom, east: sheet.east + right * gain, north: sheet.north - down * gain})
    draw()
  }, {passive: false})
  svg.onkeydown = event => {
    const name = event.target.dataset.point, way = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1]}[event.key]
    if (!name) return
    if (way) {
      moved = {name, ...sheet.coordinates(sheet.screen(named(name)).map((at, k) => at + way[k] * (event.shiftKey ? 2 : 10)))}
      edited = true
      send({do: "place", ...moved}), draw()
    } else if (event.key == "Enter" || event.key == " ") use(name)
    else if (event.key == "Delete") send({do: "remove point", name})
    else if (event.key == "Escape") chosen = null, draw()
    else return
    event.preventDefault()
    event.stopPropagation()  // the arrows also turn a lesson's pages
  }

  function follow() {
    const {points = []} = model.plan, waiting = held || model.heard < sent
    if (!waiting) moved = null
    if (!points.some(point => point.name == chosen)) chosen = null
    if (!edited && !moved && !points.every(point => sheet.holds(point))) fitted = false
    edited &&= !!waiting
    if (model.plan.points) typed.list(model.plan)
    if (model.plan.kit && !kit.chosen) kit.value = model.plan.kit
  }
  function fill() {
    for (const input of settings) if (input.known != (input.known = model.settings[input.name] ?? "")) input.value = input.known
    unblock.textContent = `Offer the ${model.settings.blocked} blocked again`
    unblock.hidden = !model.settings.blocked
  }
  const advise = () => listAdvice(advice, model.advice, send)
  let due = false
  const soon = () => {
    if (!due) queueMicrotask(() => { due = false, describe(), draw() })
    due = true
  }
  for (const name of ["plan", "heard"]) model.on(name, follow)
  model.on("settings", fill)
  model.on("advice", advise)
  for (const name of ["plan", "figures", "advice", "notice", "stale", "heard"]) model.on(name, soon)
  model.on("msg:custom", ({name, text}) => window.tribrach?.save(name, text, "text/csv"))
  // The answer above grows and shrinks. The ground keeps to the lower edge, so that no point jumps from under the hand.
  let height = 0
  new ResizeObserver(() => {
    if (height && sheet.size[1]) sheet.north += (sheet.size[1] - height) / 2 / sheet.zoom
    height = sheet.size[1]
    if (!touched || (!held && !points().every(point => sheet.holds(point)))) fitted = false
    draw()
  }).observe(svg)
  follow(), fill(), advise(), describe()
  return board
}
