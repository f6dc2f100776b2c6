// Lets a hand drag the `handles` of a `plot`, and writes where it is to `pointer`.
// Bokeh's own tool tells the server only once a point is let go, and keeps a phone from scrolling.
// A plot that is shown again has a new canvas, and says nothing of it. So the window listens, for all sketches.
const listening = window.tribrachSketches
window.tribrachSketches ??= new Map()
window.tribrachSketches.set(plot.id, [handles.id, pointer.id])
if (listening) return

let held = null, latest = null, resting = null, hovered = null
const sketchAt = event => {
  const surface = event.composedPath().find(element => element.classList?.contains("bk-events"))
  if (!surface) return null
  if (hovered?.surface != surface) {
    const view = [...Bokeh.index.all_views()].find(view => view.canvas_view?.events_el == surface)
    const [handles, pointer] = window.tribrachSketches.get(view?.model.id)?.map(id => view.model.document.get_model_by_id(id)) ?? []
    hovered = {surface, view, handles, pointer}
  }
  return hovered.handles ? hovered : null
}
const pixel = ({surface}, {clientX, clientY}) => {
  const {left, top} = surface.getBoundingClientRect()
  return [clientX - left, clientY - top]
}
const nearest = (sketch, place) => {
  if (!sketch) return null
  const [sx, sy] = pixel(sketch, place), {x, y, name} = sketch.handles.data, {x_scale, y_scale} = sketch.view.frame
  const gaps = name.map((_, k) => Math.hypot(x_scale.compute(x[k]) - sx, y_scale.compute(y[k]) - sy))
  return Math.min(...gaps) < 26 ? name[gaps.indexOf(Math.min(...gaps))] : null
}
const send = () => {
  resting = latest && setTimeout(send, 60)
  if (latest) latest.pointer.data = latest.data
  latest = null
}
const listen = (kind, act) => addEventListener(kind, act, {capture: true, passive: false})
listen("touchstart", event => { if (nearest(sketchAt(event), event.touches[0])) event.preventDefault() })
listen("pointerdown", event => {
  const sketch = sketchAt(event), name = nearest(sketch, event)
  held = name && {...sketch, name, drag: event.timeStamp}
  if (held) held.surface.setPointerCapture(event.pointerId)
})
listen("pointermove", event => {
  const sketch = sketchAt(event)
  if (sketch) requestAnimationFrame(() => { sketch.surface.style.cursor = held ? "grabbing" : nearest(sketch, event) ? "grab" : "" })
  if (!held) return
  const [sx, sy] = pixel(held, event), {x_scale, y_scale, bbox} = held.view.frame
  const x = x_scale.invert(bbox.x_range.start + Math.min(Math.max(sx - bbox.left, 0), bbox.width))
  const y = y_scale.invert(bbox.y_range.start + Math.min(Math.max(sy - bbox.top, 0), bbox.height))
  latest = {pointer: held.pointer, data: {name: [held.name], x: [x], y: [y], drag: [held.drag]}}
  if (!resting) send()
})
for (const end of ["pointerup", "pointercancel"]) listen(end, () => {
  if (!held) return
  const {pointer} = held
  send()
  held = null
  setTimeout(() => { if (!held) pointer.data = {name: [], x: [], y: [], drag: []} }, 80)
})
