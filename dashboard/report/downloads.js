// Offers each Bokeh figure as PNG and SVG, and each of our tables as CSV, while the pointer is over it.
// The dashboard, a notebook and a report all run this one script. It needs no server.
(() => {
  if (window.tribrach) return

  function save(name, content, type) {
    const link = document.createElement("a")
    link.href = URL.createObjectURL(new Blob([content], {type}))
    link.download = name
    link.click()
    setTimeout(() => URL.revokeObjectURL(link.href), 60000)
  }

  const fileName = (words, otherwise) =>
    words.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 60).replace(/^-|-$/g, "") || otherwise

  // The same rules as csv_bytes in engine/results/exports.py.
  function cell(text) {
    if (/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text)) return text
    const isFormula = /^\s*[=+\-@]/.test(text) && !/^[-+]?[\d.]+ %$/.test(text)
    return `"${isFormula ? "'" : ""}${text.replaceAll('"', '""')}"`
  }

  function saveTable(table) {
    const {whole, length} = table.dataset  // of a table that is cut short; see markup.py
    const rows = whole ? JSON.parse(whole) : [...table.rows].map((row) => [...row.cells].map((one) => one.textContent))
    const heading = table.parentElement.previousElementSibling
    let name = fileName((heading?.matches("h3") ? heading : table.rows[0].cells[0]).textContent, "table")
    if (length && !whole) {
      name += `-${rows.length - 1}-of-${length}-rows`
      rows.push([table.parentElement.nextElementSibling.textContent])
    } else if (whole) name = name.replace(/^the-\d+-(largest|least-controlled)-/, "")
    const lines = rows.map((row) => row.map(cell).join(",") + "\r\n")
    save(`${name}.csv`, "\ufeff" + lines.join(""), "text/csv")
  }

  function backgroundOf(element) {
    for (let node = element; node; node = node.parentElement ?? node.getRootNode().host) {
      const colour = getComputedStyle(node).backgroundColor
      if (colour.startsWith("rgb(")) return colour
    }
    return "white"
  }

  function vectorsOf(view) {
    const ground = `<rect width="100%" height="100%" fill="${backgroundOf(view.el)}"/>`
    return view.export("svg", false).ctx.get_serialized_svg(true).replace(/<svg[^>]*>/, (tag) => tag + ground)
  }

  async function saveFigure(view, format) {
    const name = `${fileName(view.model.title?.text ?? "", "plot")}.${format}`, svg = vectorsOf(view)
    if (format == "svg") return save(name, svg, "image/svg+xml")
    const image = new Image(), canvas = document.createElement("canvas")
    image.src = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(svg)}`
    await image.decode()
    Object.assign(canvas, {width: 3 * image.width, height: 3 * image.height})  // sharp on a slide and in print
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height)
    canvas.toBlob((png) => save(name, png, "image/png"))
  }

  function viewOf(element) {
    for (const view of Bokeh.index.all_views()) if (view.el == element) return view
  }

  const bar = document.createElement("div")
  bar.className = "tribrach-save"
  bar.style.cssText = "position:fixed;z-index:1000;display:none;gap:4px;transform:translateX(-100%)"
  let target = null

  function offer(element) {
    target = element
    bar.style.display = element ? "flex" : "none"
    if (!element) return
    const isTable = element.matches("table")
    const box = element.getBoundingClientRect(), frame = isTable ? element.parentElement.getBoundingClientRect() : box
    bar.replaceChildren(...(isTable ? ["csv"] : ["png", "svg"]).map((format) => {
      const button = document.createElement("button")
      button.textContent = `↓ ${format.toUpperCase()}`
      button.style.cssText =
        "font:12px sans-serif;padding:3px 7px;border:1px solid #888;border-radius:4px;background:#fff;color:#222;" +
        "cursor:pointer;white-space:nowrap"
      button.onclick = () => isTable ? saveTable(element) : saveFigure(viewOf(element), format)
      return button
    }))
    document.body.append(bar)
    bar.style.left = `${Math.min(box.right, frame.right) - 2}px`
    bar.style.top = `${Math.min(Math.max(isTable ? box.top - 21 : box.top, 0), box.bottom - 21)}px`
  }

  function follow(event) {
    const path = event.composedPath()
    const element = path.find((node) => node.matches?.(".bk-Figure, .scroll > table")) ?? null
    if (element != target && !path.includes(bar)) offer(element)
  }

  // Moves, not pointerover: that does not leave a shadow root while the pointer stays inside it.
  addEventListener("pointermove", follow, true)
  addEventListener("pointerdown", follow, true)
  addEventListener("scroll", () => offer(target), true)
  addEventListener("wheel", () => offer(null), {passive: true})  // scrolling inside a shadow root goes unheard
  addEventListener("beforeprint", () => offer(null))
  window.tribrach = {save}
})();
