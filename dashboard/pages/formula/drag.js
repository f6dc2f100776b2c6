// Lets a hand drag the `handles` of a `plot`, and writes where it is to `pointer`.
// Bokeh's own tool tells the server only once a point is let go, and keeps a phone from scrolling.
const view = Bokeh.index.find_one(plot), surface = view?.canvas_view.events_el
if (!surface || surface.dragging) return
surface.dragging = true
let held = null, latest = null, resting = null
const pixel = event => {
  const {left, top} = surface.getBoundingClientRect()
  return [event.clientX - left, event.clientY - top]
}
const nearest = event => {
  const [sx, sy] = pixel(event), {x, y, name} = handles.data, {x_scale, y_scale} = view.frame
  const gaps = name.map((_, k) => Math.hypot(x_scale.compute(x[k]) - sx, y_scale.compute(y[k]) - sy))
  return Math.min(...gaps) < 26 ? name[gaps.indexOf(Math.min(...gaps))] : null
}
const send = () => {
  resting = latest && setTimeout(send, 60)
  if (latest) pointer.data = latest
  latest = null
}
surface.addEventListener("touchstart", event => { if (nearest(event.touches[0])) event.preventDefault() }, {passive: false})
surface.addEventListener("pointerdown", event => {
  if ((held = nearest(event))) surface.setPointerCapture(event.pointerId)
})
surface.addEventListener("pointermove", event => {
  requestAnimationFrame(() => { surface.style.cursor = held ? "grabbing" : nearest(event) ? "grab" : "" })
  if (!held) return
  const [sx, sy] = pixel(event), {x_scale, y_scale, bbox} = view.frame
  const x = x_scale.invert(bbox.x_range.start + Math.min(Math.max(sx - bbox.left, 0), bbox.width))
  const y = y_scale.invert(bbox.y_range.start + Math.min(Math.max(sy - bbox.top, 0), bbox.height))
  latest = {name: [held], x: [x], y: [y]}
  if (!resting) send()
})
for (const end of ["pointerup", "pointercancel"]) surface.addEventListener(end, () => {
  if (!held) return
  send()
  held = null
  setTimeout(() => { if (!held) pointer.data = {name: [], x: [], y: []} }, 80)
})
