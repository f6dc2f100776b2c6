// Paints the Text glyphs of lettering.py where placing.js puts them. Only a glyph's view knows the pixels, and
// it is asked on every zoom, resize and export, so this takes over its painting. It is done once for a page.
const TextView = glyph.default_view.prototype

// What the other glyphs have drawn. Faint lines count for little.
function traceGlyphs(plotView, line) {
  const path = (x, y, weight) => { for (let k = 1; k < x.length; k++) line(x[k - 1], y[k - 1], x[k], y[k], weight) }
  for (const {model, glyph: drawn} of plotView.computed_renderer_views) {
    if (!model.visible || !drawn?.data_size) continue
    const {sx, sy, sx0, sy0, sx1, sy1, model: {type}} = drawn
    const weight = k => drawn.line_alpha.get(k) ** 2 * Math.min(drawn.line_width.get(k), 3)
    const each = draw => { for (let k = 0; k < drawn.data_size; k++) draw(k) }
    if (type == "Line") path(sx, sy, weight(0))
    else if (type == "MultiLine") each(k => path(drawn.sxs.get(k), drawn.sys.get(k), 2 * weight(k)))
    else if (type == "Segment") each(k => line(sx0[k], sy0[k], sx1[k], sy1[k], weight(k)))
    else if (type == "Scatter" && drawn.visuals.fill.doit) each(k => line(sx[k], sy[k], sx[k], sy[k], drawn.size.get(k) ** 2 / 9))
  }
}

// The texts' lines and sizes stay until the data, the type or the frame's width changes.
function measured(view, texts, font, size, room) {
  const key = `${font} ${room}`
  if (view.measured?.texts != texts || view.measured.key != key) {
    const labels = texts.map(text => {
      const lines = text.split("\n").map(line => shortened(line, font, room))
      return {lines, width: text ? Math.max(...lines.map(line => widthOf(line, font))) + 2 : 0, height: 1.15 * size * lines.length}
    })
    view.measured = {texts, key, labels}
  }
  return view.measured.labels
}

function paintLabels(view, ctx, {widest, ...options}) {
  if (!view.data_size) return
  const {plot_view: plotView, model: {data_source: source}} = view.renderer, {bbox, x_scale, y_scale} = plotView.frame
  const [texts, colours, radii, sides, firsts, tipX, tipY] =
    ["text", "colour", "radius", "side", "first", "tip_x", "tip_y"].map(name => source.get_column(name))
  const size = parseFloat(view.visuals.text.values(0).font_size), font = view.visuals.text.font_value(0)
  const labels = measured(view, texts, font, size, Math.min(widest * size, 0.8 * bbox.width))
  const points = labels.map(({lines, width, height}, k) => {
    const x = view.sx[k], y = view.sy[k], tip = [x_scale.compute(tipX[k]), y_scale.compute(tipY[k])]
    const point = {lines, width, height, x, y, radius: radii[k], first: firsts[k], colour: colours[k], row: k, choice: view.choices?.get(k)}
    if (Math.hypot(tip[0] - x, tip[1] - y) > point.radius) Object.assign(point, {tip, side: Math.atan2(tip[1] - y, x - tip[0])})
    if (isFinite(sides[k])) point.side = sides[k]
    return point
  })
  const frame = {left: bbox.left + 1, top: bbox.top + 1, right: bbox.right - 1, bottom: bbox.bottom - 1}
  const placed = placeLabels(points, frame, line => traceGlyphs(plotView, line), options)
  view.choices = new Map([...placed].map(([point, {choice}]) => [point.row, choice]))

  for (const [point, {box, leader}] of placed) {
    ctx.beginPath()
    ctx.rect(box.left, box.top, point.width, point.height)
    view.visuals.background_fill.apply(ctx, 0)
    view.visuals.text.set_vectorize(ctx, 0)
    if (point.colour) ctx.fillStyle = point.colour
    Object.assign(ctx, {textAlign: "left", textBaseline: "alphabetic", strokeStyle: ctx.fillStyle, lineWidth: 1})
    point.lines.forEach((line, k) => ctx.fillText(line, box.left + 1, box.top + size * (0.92 + 1.15 * k)))
    if (leader) paintLeader(ctx, point, box, leader)
  }
}

// It ends in a rule along its label, which tells it from the lines of a map.
function paintLeader(ctx, point, box, [x0, y0, x1, y1]) {
  const share = Math.min(point.radius, 3) / Math.hypot(x1 - x0, y1 - y0)
  ctx.beginPath()
  ctx.moveTo(x0 + share * (x1 - x0), y0 + share * (y1 - y0))
  ctx.lineTo(x1, y1)
  ctx.moveTo(box.left, y1)
  ctx.lineTo(box.right, y1)
  ctx.stroke()
}

if (!TextView.lettered) {
  const paintPlainly = TextView._paint
  TextView.lettered = true
  TextView._paint = function (ctx, ...rest) {
    const manner = this.renderer.model.tags.find(tag => tag?.lettering)?.lettering
    return manner ? paintLabels(this, ctx, manner) : paintPlainly.call(this, ctx, ...rest)
  }
}
// The plot may have been painted before this script ran.
for (const plotView of cb_obj.x_range.linked_plots)
  if (plotView.computed_renderer_views.some(view => view.glyph?.model == glyph && !view.glyph.measured)) plotView.request_repaint()
