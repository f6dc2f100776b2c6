// Where the labels of points stand, in pixels. A label is nearer to its own point than to any other, or has a leader line.
// It covers no point, label or leader, and stays inside the frame. One that has no such place is left out.
const TURNS = [0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6, 7, -7, 8].map(step => step * Math.PI / 8)
const GAPS = [0, 4, 9, 15, 23, 33, 46, 62, 82, 108, 140]  // beyond the point's own mark
const SHORTEST_LEADER = 9
const MOST_COVERED = 0.2, MOST_LABELS = 120  // of the frame; beyond these, only some points are named
const COST = {gap: 0.09, turn: 0.35, leader: 4, crossing: 6, grazing: 5, ink: 0.65, moving: 0.8, doubt: 2.5}

const length = (x, y) => Math.sqrt(x * x + y * y)  // Math.hypot is many times slower
const gapTo = (box, x, y) => length(Math.max(box.left - x, 0, x - box.right), Math.max(box.top - y, 0, y - box.bottom))
const overlap = (a, b) => a.left < b.right + 2 && b.left < a.right + 2 && a.top < b.bottom + 1 && b.top < a.bottom + 1
const within = (value, low, high) => Math.min(Math.max(value, low), high)

function gapToLine([x0, y0, x1, y1], x, y) {
  const dx = x1 - x0, dy = y1 - y0, share = within(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1), 0, 1)
  return length(x0 + share * dx - x, y0 + share * dy - y)
}

function linesCross([ax, ay, bx, by], [cx, cy, dx, dy]) {
  const side = (x0, y0, x1, y1, x, y) => (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)
  return side(ax, ay, bx, by, cx, cy) * side(ax, ay, bx, by, dx, dy) < 0 && side(cx, cy, dx, dy, ax, ay) * side(cx, cy, dx, dy, bx, by) < 0
}

// The part of a line that lies in a box, or null.
function clipLine([x0, y0, x1, y1], box) {
  const dx = x1 - x0, dy = y1 - y0
  let from = 0, to = 1
  for (const [step, room] of [[-dx, x0 - box.left], [dx, box.right - x0], [-dy, y0 - box.top], [dy, box.bottom - y0]]) {
    if (step < 0) from = Math.max(from, room / step)
    else if (step > 0) to = Math.min(to, room / step)
    else if (!(room >= 0)) return null
  }
  return from <= to && isFinite(dx + dy) ? [x0 + from * dx, y0 + from * dy, x0 + to * dx, y0 + to * dy] : null
}

// Calls `visit` every few pixels along the part of a line that lies in a box.
function walk(line, box, step, visit) {
  const inside = clipLine(line, box)
  if (!inside) return
  const [x0, y0, x1, y1] = inside, count = Math.ceil(length(x1 - x0, y1 - y0) / step) || 1
  for (let k = 0; k <= count; k++) visit(x0 + (x1 - x0) * k / count, y0 + (y1 - y0) * k / count)
}

// How much of the picture a box would hide, from a summed-area table.
function inkUnder(trace, frame) {
  const size = 3, column = x => Math.floor((x - frame.left) / size) + 1, row = y => Math.floor((y - frame.top) / size) + 1
  const width = column(frame.right) + 1, sums = new Float32Array(width * (row(frame.bottom) + 1))
  const blot = (x, y, weight) => {
    const cell = row(y) * width + column(x)
    if (x >= frame.left && x <= frame.right && sums[cell] < weight) sums[cell] = weight
  }
  trace((x0, y0, x1, y1, weight) => {
    if (Math.abs(x1 - x0) < size && Math.abs(y1 - y0) < size) blot(x1, y1, weight)
    else walk([x0, y0, x1, y1], frame, size, (x, y) => blot(x, y, weight))
  })
  sums.fill(0, 0, width)
  for (let cell = width; cell < sums.length; cell++)
    if (cell % width) sums[cell] += sums[cell - 1] + sums[cell - width] - sums[cell - width - 1]
  return box => {
    const left = column(box.left) - 1, right = column(box.right), top = (row(box.top) - 1) * width, bottom = row(box.bottom) * width
    return Math.max(sums[bottom + right] - sums[bottom + left] - sums[top + right] + sums[top + left], 0)
  }
}

// Finds a mark near a box that passes a test. The marks are the points and the steps along their arrows.
function markFinder(points, frame) {
  const size = 32, cells = new Map(), cell = at => Math.floor(at / size)
  const add = mark => {
    const key = cell(mark.x) + 4096 * cell(mark.y)
    if (!cells.get(key)?.push(mark)) cells.set(key, [mark])
  }
  for (const point of points) {
    if (gapTo(frame, point.x, point.y) < 200) add({x: point.x, y: point.y, radius: point.radius, point})
    if (point.tip) walk([point.x, point.y, ...point.tip], frame, 4, (x, y) => add({x, y, radius: 1, point, isArrow: true}))
  }
  return (box, reach, test) => {
    for (let i = cell(box.left - reach); i <= cell(box.right + reach); i++)
      for (let j = cell(box.top - reach); j <= cell(box.bottom + reach); j++) if (cells.get(i + 4096 * j)?.some(test)) return true
    return false
  }
}

// The box that keeps a gap from a point in a direction. It slides along the frame's edge rather than leave it.
function boxAt(point, direction, gap, frame) {
  const cos = Math.cos(direction), sin = -Math.sin(direction), {width, height} = point
  const outward = gap > 0 ? 1 / Math.max(Math.abs(cos), Math.abs(sin)) : 0
  const left = within(point.x + gap * cos + (outward * cos - 1) * width / 2, frame.left, frame.right - width)
  const top = within(point.y + gap * sin + (outward * sin - 1) * height / 2, frame.top, frame.bottom - height)
  return {left, top, right: left + width, bottom: top + height}
}

// In a crowd, the points that get a name: those that are `first`, and others that are well apart. Zooming brings more.
function thinned(named, frame) {
  const area = point => point.width * point.height, needed = named.reduce((sum, point) => sum + area(point), 0)
  let room = MOST_COVERED * (frame.right - frame.left) * (frame.bottom - frame.top)
  if (named.length <= 30 || named.length <= MOST_LABELS && needed <= room) return named
  const kept = named.filter(point => point.first).slice(0, 20)
  for (const point of named) {
    if (room < 0 || kept.length >= MOST_LABELS / 2) break
    if (kept.some(other => length(other.x - point.x, other.y - point.y) < 2.5 * point.height)) continue
    kept.push(point)
    room -= 1.5 * area(point)
  }
  return kept
}

// A point has x, y and the `radius` of its mark, and the `width` and `height` of its label if it has one. It may have the
// `side` that its label prefers (an angle, counterclockwise), the `tip` of its arrow, and `first` to be named in a crowd.
// With a radius of 0 the label may stand right on it. Its last `choice` stays while it is nearly the best.
// `trace(line)` calls line(x0, y0, x1, y1, weight) for what labels should keep off. `firmness` is how much they prefer
// their side, and beyond the gap `loose` they have a leader even if no other point is near.
// Returns a Map from points to {box, leader, choice}.
function placeLabels(points, frame, trace, {firmness = 1, loose = 23} = {}) {
  const fits = point => point.width <= frame.right - frame.left && point.height <= frame.bottom - frame.top
  const named = thinned(points.filter(point => point.width > 0 && gapTo(frame, point.x, point.y) == 0 && fits(point)), frame)
  const placed = new Map()
  if (!named.length) return placed
  const anyMark = markFinder(points, frame), ink = inkUnder(trace, frame)

  // Whether another point is less than `margin` times as far from the box, or from its middle.
  function isAstray(point, box, margin = 1) {
    const x = (box.left + box.right) / 2, y = (box.top + box.bottom) / 2
    const clearly = 1.3 * margin * gapTo(box, point.x, point.y) + 2, fromMiddle = margin * length(point.x - x, point.y - y) + 1
    return anyMark(box, Math.max(clearly, fromMiddle), mark => mark.point != point && (
      gapTo(box, mark.x, mark.y) < clearly || !mark.isArrow && length(mark.x - x, mark.y - y) < fromMiddle))
  }

  const isCovering = (point, box, others) =>
    others.some(other => overlap(box, other.box) || other.leader && clipLine(other.leader, box)) ||
    anyMark(box, 16, mark => gapTo(box, mark.x, mark.y) < mark.radius - 0.01)

  function costOfLeader(point, leader, others) {
    if (others.some(other => clipLine(leader, other.box))) return Infinity
    const crossings = others.filter(other => other.leader && linesCross(leader, other.leader)).length
    const [x0, y0, x1, y1] = leader, span = {left: Math.min(x0, x1), right: Math.max(x0, x1), top: Math.min(y0, y1), bottom: Math.max(y0, y1)}
    const grazed = mark => gapToLine(leader, mark.x, mark.y) < Math.min(4, 0.8 * length(mark.x - x0, mark.y - y0)) && mark.point != point
    return COST.leader + COST.crossing * crossings + (anyMark(span, 4, grazed) ? COST.grazing : 0)
  }

  // The dear tests come last, and only for a place that could be the best.
  function place(point) {
    placed.delete(point)
    const reach = point.radius + GAPS.at(-1) + point.width + point.height
    const others = [...placed.values()].filter(({box, leader}) =>
      gapTo(box, point.x, point.y) < reach || leader && gapToLine(leader, point.x, point.y) < reach)
    let best = {cost: Infinity}
    for (let choice = 0; choice < GAPS.length * TURNS.length; choice++) {
      const gap = GAPS[Math.floor(choice / TURNS.length)], turn = TURNS[choice % TURNS.length]
      let cost = COST.gap * gap + COST.turn * firmness * Math.abs(turn) + (choice == point.choice ? 0 : COST.moving)
      if (cost + (gap > loose ? COST.leader : 0) >= best.cost) continue
      const box = boxAt(point, (point.side ?? Math.PI / 4) + turn, point.radius + gap, frame)
      cost += COST.ink * Math.sqrt(ink(box))
      if (cost >= best.cost || isCovering(point, box, others)) continue
      let leader = null
      if (gap > loose || isAstray(point, box)) {
        if (cost + COST.leader >= best.cost || gapTo(box, point.x, point.y) < point.radius + SHORTEST_LEADER) continue
        leader = [point.x, point.y, within(point.x, box.left, box.right), point.y < box.top ? box.top : box.bottom]
        cost += costOfLeader(point, leader, others) + (isAstray(point, box, 0.75) ? COST.doubt : 0)
      } else if (isAstray(point, box, 1.4)) cost += COST.doubt
      if (cost < best.cost) best = {box, leader, choice, cost}
    }
    if (best.box) placed.set(point, best)
  }

  // Those in the thick of it choose first, while there are ways out. Then each may better its place.
  const thickness = point => named.reduce((sum, other) => sum + 1 / (100 + (other.x - point.x) ** 2 + (other.y - point.y) ** 2), 0)
  const order = named.map(point => [point, thickness(point) + (point.first ? 10 : 0)]).sort((a, b) => b[1] - a[1])
  for (const [point] of order) place(point)
  for (const [point] of order) if (placed.has(point)) place(point)
  return placed
}
