// Lays out one study: its controls, its answer, its headings and the open view. workbench.py has the sketch.

// A row of tabs as ARIA has it: one stop for the Tab key, and the arrow keys within.
function tabRow(className, ariaLabel, choose) {
  const row = make("div", {className, ariaLabel, role: "tablist"})
  let listed
  row.show = (titles, chosen) => {
    if (listed != (listed = JSON.stringify(titles))) {
      row.replaceChildren(...titles.map((title, k) => make("button", {
        role: "tab",
        onclick: () => choose(title),
        onkeydown(event) {
          const next = {ArrowLeft: k - 1, ArrowRight: (k + 1) % titles.length, Home: 0, End: -1}[event.key]
          if (next === undefined) return
          event.preventDefault()
          event.stopPropagation()
          Array.from(row.children).at(next).focus()
        },
      }, title)))
    }
    for (const tab of row.children) {
      tab.ariaSelected = tab.textContent == chosen
      tab.tabIndex = tab.textContent == chosen ? 0 : -1
    }
    row.hidden = !titles.length
  }
  return row
}

// The presenter's choice among all controls.
function chooser(model) {
  const list = make("div"), whole = make("details", {className: "chooser"}, make("summary", {}, "Choose controls"), list)
  whole.ontoggle = () => { model.choosing = whole.open }
  list.onchange = () => model.send_msg([...list.querySelectorAll(":checked")].map(box => box.value))
  const tick = () => { for (const box of list.querySelectorAll("input")) box.checked = model.chosen.includes(box.value) }
  model.on("chosen", tick)
  model.on("offered", () => {
    list.replaceChildren(...model.offered.flatMap(([title, names]) => [
      make("b", {}, title),
      ...names.map(value => make("label", {}, make("input", {type: "checkbox", value, ariaLabel: `Show ${value}`}), value)),
    ]))
    tick()
  })
  return whole
}

export function render({model}) {
  const on = (names, follow) => { model.on(names, follow); follow() }

  const about = make("p", {className: "description"}), aboutBelow = make("p", {className: "description below"})
  const folded = make("div", {}, model.get_child("folded"))
  const folds = model.folds.map(title => make("button", {
    className: "fold",
    onclick() { model.fold = model.fold == title ? "" : title },
  }, title))
  const more = make("div", {className: "more"}, about, ...folds, folded)
  const leading = make("div", {className: "leading"}, model.get_child("controls"))
  const side = make("aside", {ariaLabel: "Controls"}, leading, more, chooser(model))
  on(["fold", "handpicked"], () => {
    for (const fold of folds) fold.ariaExpanded = fold.textContent == model.fold
    const open = folds.find(fold => fold.textContent == model.fold)
    // The buttons move round the controls, as moving those would make Bokeh lose them.
    const place = open ? folds.indexOf(open) + 1 : folds.length
    folds.forEach((fold, k) => {
      const before = Boolean(fold.compareDocumentPosition(folded) & Node.DOCUMENT_POSITION_FOLLOWING)
      if (k < place && !before) folded.before(fold)
    })
    folded.after(...folds.slice(place))
    if (open && side.getRootNode().activeElement === null) open.focus({preventScroll: true})
    folded.hidden = !open && !model.handpicked
    about.hidden = Boolean(open)
  })

  const title = make("h2"), status = make("span", {className: "status note"})
  const stop = make("button", {className: "stop", onclick: () => model.send_msg("stop")})
  const answer = make("div", {className: "answer", role: "status"}), warnings = make("div", {className: "warnings"})
  on(["title", "description"], () => {
    title.textContent = model.title
    about.textContent = aboutBelow.textContent = model.description
  })
  on(["status", "stop"], () => {
    status.textContent = model.status
    Object.assign(stop, {textContent: model.stop, hidden: !model.stop})
  })
  const figuresBelow = make("p", {className: "description below"})  // on a phone, the plots come before these
  on(["answer"], () => {
    answer.innerHTML = model.answer
    figuresBelow.textContent = answer.querySelector(".figures")?.textContent ?? ""
  })
  const refusal = make("p", {className: "box mistake refusal", role: "alert"})
  on(["refusal"], () => Object.assign(refusal, {textContent: model.refusal && `Nothing was changed. ${model.refusal}`, hidden: !model.refusal}))
  on(["warnings"], () => { warnings.innerHTML = model.warnings })

  const last = {}  // under each heading, the view that was open
  const under = heading => model.headings.find(([name]) => name == heading)[1]
  const headings = tabRow("headings", "Headings", heading => {
    model.tab = under(heading).includes(last[heading]) ? last[heading] : under(heading)[0]
  })
  const tabs = tabRow("tabs", "Views", title => { model.tab = title })
  const body = make("div", {className: "body", role: "tabpanel"}, model.get_child("body"))
  on(["headings", "tab"], () => {
    const [heading, titles] = model.headings.find(([, tabs]) => tabs.includes(model.tab)) ?? model.headings[0]
    last[heading] = model.tab
    headings.show(model.headings.map(([name]) => name), heading)
    tabs.show(model.tab ? titles : [], model.tab)
    body.ariaLabel = model.tab || heading
  })

  const player = make("div", {className: "player"}, model.get_child("player"))
  const nav = make("nav", {}, headings, tabs)
  const head = make("div", {className: "head"}, make("div", {className: "top"}, title, status, stop, player), answer, nav)
  const main = make("section", {}, head, refusal, body, figuresBelow, warnings, aboutBelow)
  const bench = make("div", {className: "bench"}, side, main)
  const modes = ["presenting", "handpicked", "teaching", "veiled", "stale"]
  on(modes, () => {
    for (const name of modes) bench.classList.toggle(name, model[name])
    answer.inert = warnings.inert = model.veiled
  })

  // The plots take the height that the window leaves them. While a slider moves, that may shrink but not grow,
  // or they would jump whenever the answer gained or lost a line.
  let room, setting
  const fit = () => {
    bench.classList.toggle("narrow", bench.offsetWidth < 720)
    if (!getComputedStyle(bench).getPropertyValue("--bench") || !main.offsetHeight) return  // in a notebook
    const now = [bench.offsetWidth, bench.offsetHeight, player.offsetHeight, model.tab, bench.className].join()
    const free = Math.max(main.clientHeight - head.offsetHeight - 10, 380)
    const wanted = now == setting ? Math.min(room, free) : free
    setting = now
    if (wanted != room) bench.style.setProperty("--free", `${room = wanted}px`)
  }
  const watcher = new ResizeObserver(() => requestAnimationFrame(fit))
  for (const part of [bench, head]) watcher.observe(part)
  model.on("after_render", fit)
  model.on("tab", () => { main.scrollTop = 0; fit() })
  model.on("remove", () => watcher.disconnect())
  return bench
}
