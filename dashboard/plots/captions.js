// Keeps titles, the words on axes and the names in rows within a plot of style.py, however long a user's name is.
// Bokeh would clip them, or give them all of the plot's room. Its views are extended once for a page.
const plotView = [...cb_obj.x_range.linked_plots].find(view => view.model == cb_obj)
const titleView = plotView?.computed_renderer_views.find(view => view.model == cb_obj.title)
if (!titleView) return
const TitleView = Object.getPrototypeOf(titleView), WordsView = Object.getPrototypeOf(titleView._text_view)
const isOurs = view => view.plot_view?.model?.tags.includes("captions") && view.plot_view.bbox.width > 0

// Two lines, if one is too long. A word that is longer than half a line, which is a name, is cut first.
function wrapped(text, font, room) {
  if (widthOf(text, font) <= room) return [text]
  const words = text.split(" ").map(word => shortened(word, font, room / 2))
  let count = words.length
  while (count > 1 && widthOf(words.slice(0, count).join(" "), font) > room) count--
  return [words.slice(0, count).join(" "), words.slice(count).join(" ")].filter(Boolean)
}

// The number of lines follows the plot's outer size alone, so that the layout comes to rest.
function fitted(text, view) {
  const owner = view.parent, {bbox: outer, frame: {bbox: frame}} = owner.plot_view
  const cut = (lines, font, room) => lines.map(line => shortened(line, font, room)).join("\n")
  if (owner instanceof TitleView.constructor) {
    const font = owner.visuals.text.font_value()
    return cut(wrapped(text, font, outer.width - 6), font, outer.width - 6)
  }
  if (!owner.visuals.axis_label_text) return text
  const upright = owner.dimension == 1
  if (view == owner._axis_label_view) {
    const font = owner.visuals.axis_label_text.font_value()
    const [length, middle] = upright ? [outer.height, frame.vcenter] : [outer.width, frame.hcenter]
    return cut(wrapped(text, font, length - 24), font, Math.max(2 * Math.min(middle, length - middle) - 4, length / 3))
  }
  const room = owner.model.major_label_orientation == "vertical" ? 0.25 * outer.height : 0.3 * outer.width
  return cut([text], owner.visuals.major_label_text.font_value(), room)
}

// Paints a Text glyph that is tagged {rows: {span}}. A name ends before the next words in its row, or at the frame's edge.
// Where the frame is narrower than `span` times the type's size, the type shrinks with it.
function paintRows(view, ctx, indices, {span}, paint) {
  const {frame, computed_renderer_views: renderers} = view.renderer.plot_view, {data_source: source} = view.renderer.model
  const others = renderers.filter(({model, glyph}) => model.data_source == source && glyph != view && glyph.model.type == "Text")
  for (const {glyph} of others) glyph.map_data()
  for (const k of indices) {
    const [x, y] = [view.sx[k], view.sy[k]], [name, ...rest] = view.text.get(k).split("\n")
    const scale = Math.min(1, frame.bbox.width / (span * parseFloat(view.visuals.text.values(k).font_size)))
    const end = Math.min(frame.bbox.right, ...others.map(({glyph}) => glyph.rect_i(k).p0.x - 8))
    const room = (end - x - view.x_offset.get(k)) / scale
    view.labels[k].text = [shortened(name, view.visuals.text.font_value(k), room), ...rest].join("\n")
    ctx.save()
    ctx.translate(x * (1 - scale), y * (1 - scale))
    ctx.scale(scale, scale)
    paint.call(view, ctx, [k])
    ctx.restore()
  }
}

if (!TitleView.captioned) {
  TitleView.captioned = true
  const {graphics} = WordsView, {_get_position: position} = TitleView
  WordsView.graphics = function () {
    const box = graphics.call(this)
    if (isOurs(this.parent)) box.text = fitted(box.text, this)
    return box
  }
  // A title that would run past the right edge starts further left.
  TitleView._get_position = function () {
    const {sx, sy} = position.call(this)
    if (!isOurs(this)) return {sx, sy}
    return {sx: Math.max(Math.min(sx, this.plot_view.bbox.width - 3 - this._get_size().width), 0), sy}
  }
}
const rowsOf = renderer => renderer.model.tags.find(tag => tag?.rows)?.rows
const rows = plotView.computed_renderer_views.find(rowsOf), TextView = rows && Object.getPrototypeOf(rows.glyph)
if (TextView && !TextView.captioned) {
  const {_paint: paint} = TextView
  TextView.captioned = true
  TextView._paint = function (ctx, indices, ...rest) {
    const manner = rowsOf(this.renderer)
    return manner ? paintRows(this, ctx, indices, manner, paint) : paint.call(this, ctx, indices, ...rest)
  }
}
if (rows) plotView.request_repaint()
// The plot may have been laid out before this script ran, or before its size was known.
const captions = [titleView._text_view, ...plotView.axis_views.flatMap(axis => [axis._axis_label_view, ...axis._major_label_views.values()])]
const isCut = captions.some(view => view && view.graphics().text != view.model.text)
if (isCut || titleView._rect?.sx != titleView.origin.sx) plotView.request_layout()
