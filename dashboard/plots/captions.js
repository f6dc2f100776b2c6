// Keeps titles, the words on axes and the names in rows within a plot of style.py, however long a user's name is.
// Bokeh would clip them, or give them all of the plot's room. Its views are extended once for a page.
const plotView = cb_context.index.find_one(cb_obj)
const titleView = plotView?.computed_renderer_views.find(view => view.model == cb_obj.title)
if (!titleView) return
const TitleView = Object.getPrototypeOf(titleView), WordsView = Object.getPrototypeOf(titleView._text_view)
const isOurs = view => view.plot_view?.model.tags.includes("captions") && view.plot_view.bbox.width > 0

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

// A name in a row ends before the next words in that row, or at the frame's edge.
function shortenRows(view) {
  const {frame, computed_renderer_views: renderers} = view.renderer.plot_view
  const others = renderers.filter(other => other.model.visible && other != view.renderer && other.glyph?.model.type == "Text")
  view.labels.forEach((label, k) => {
    let end = frame.bbox.right
    for (const {glyph: other, model} of others) {
      if (model.data_source != view.renderer.model.data_source || !other.swidth) continue
      other.map_data()
      end = Math.min(end, other.rect_i(k).p0.x - 8)
    }
    const {p0, p1} = view.rect_i(k), font = view.visuals.text.font_value(k)
    if (p0.x >= frame.bbox.left && p1.x > p0.x)
      label.text = view.text.get(k).split("\n").map(line => shortened(line, font, end - p0.x)).join("\n")
  })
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
for (const {glyph: view, model} of plotView.computed_renderer_views) {
  const TextView = model.tags.includes("rows") && Object.getPrototypeOf(view)
  if (!TextView || TextView.captioned) continue
  const {_paint: paint} = TextView
  TextView.captioned = true
  TextView._paint = function (...given) {
    if (this.renderer.model.tags.includes("rows")) shortenRows(this)
    return paint.apply(this, given)
  }
  plotView.request_repaint()
}
// The plot may have been laid out before this script ran, or before its size was known.
const captions = [titleView._text_view, ...plotView.axis_views.flatMap(axis => [axis._axis_label_view, ...axis._major_label_views.values()])]
const isCut = captions.some(view => view && view.graphics().text != view.model.text)
if (isCut || titleView._rect?.sx != titleView.origin.sx) plotView.request_layout()
