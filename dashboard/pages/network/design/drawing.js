// Draws a plan into an <svg>. All text goes in as text, never as markup.
const SVG = "http://www.w3.org/2000/svg"
const GRADES = [[0.3, "good", "redundancy ≥ 0.3"], [0.1, "fair", "≥ 0.1"], [1e-6, "poor", "< 0.1"], [-1, "none", "uncontrolled"]]
const MARKS = {new: "M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0", fixed: "M0-8L7.5 5H-7.5Z", datum: "M-5-5H5V5H-5Z"}
const MOST_NAMES = 80

function shape(parent, tag, attributes, words) {
  const made = parent.appendChild(document.createElementNS(SVG, tag))
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value)
  if (words) made.textContent = words
  return made
}

function roundDown(size) {
  const power = 10 ** Math.floor(Math.log10(size))
  return power * [5, 2, 1].find(step => step == 1 || step * power <= size)
}

const plain = number => Number(number.toPrecision(12))

// Which part of the ground is on the screen, with north up. `zoom` is in pixels per metre.
class Sheet {
  constructor(svg) {
    Object.assign(this, {svg, east: 500, north: 300, zoom: 0.5, axes: [[1, 0], [0, 1]], enlarged: 0})
  }
  get size() { return [this.svg.clientWidth, this.svg.clientHeight] }
  ground({x, y}) { return [0, 1].map(k => x * this.axes[0][k] + y * this.axes[1][k]) }
  screen(point) {
    const [east, north] = this.ground(point), [width, height] = this.size
    return [width / 2 + (east - this.east) * this.zoom, height / 2 - (north - this.north) * this.zoom]
  }
  // Rounded to about a pixel, so that the table of points stays legible.
  coordinates([left, top]) {
    const [width, height] = this.size, step = 10 ** Math.floor(Math.log10(2 / this.zoom))
    const east = this.east + (left - width / 2) / this.zoom, north = this.north - (top - height / 2) / this.zoom
    const [x, y] = this.axes.map(([e, n]) => plain(Math.round((e * east + n * north) / step) * step))
    return {x, y}
  }
  holds(point) { return this.screen(point).every((at, k) => at >= 0 && at <= this.size[k]) }
  fit(points) {
    if (!points.length || !this.size[0]) return
    const places = points.map(point => this.ground(point))
    const [low, high] = [Math.min, Math.max].map(end => [0, 1].map(k => end(...places.map(place => place[k]))))
    const zoom = Math.min(...[0, 1].map(k => Math.max(this.size[k] - [130, 96][k], 60) / (high[k] - low[k])))
    Object.assign(this, {east: (low[0] + high[0]) / 2, north: (low[1] + high[1]) / 2, zoom: isFinite(zoom) ? zoom : this.zoom})
  }
}

function drawGrid(sheet, layer) {
  const [width, height] = sheet.size, step = roundDown(150 / sheet.zoom)
  for (const [k, centre, half] of [[0, sheet.east, width / 2], [1, sheet.north, height / 2]]) {
    const axis = sheet.axes[0][k] ? 0 : 1, sign = sheet.axes[axis][k]
    for (let n = Math.ceil((centre - half / sheet.zoom) / step), count = 0; count < 60; n++, count++) {
      const at = half + (n * step - centre) * sheet.zoom * (k ? -1 : 1)
      if (at < 0 || at > 2 * half + 1) break
      shape(layer, "path", {class: "grid", d: k ? `M0 ${at}H${width}` : `M${at} 0V${height}`})
      const words = `${"xy"[axis]} ${plain(sign * n * step)} m`, room = k || step * sheet.zoom > 7 * words.length || n % 2 == 0
      if (room && (k ? at > 30 && at < height - 24 : at < width - 7 * words.length))
        shape(layer, "text", {class: "tick", x: k ? 3 : at + 3, y: k ? at - 3 : height - 4}, words)
    }
  }
}

// A sight is thick on its station's half, where it is also clicked.
function drawSights(layer, sights, places, figures, suggested) {
  const checks = new Map((figures.sights ?? []).map(([from, to, ...rest]) => [JSON.stringify([from, to]), rest]))
  for (const sight of [...sights].sort((a, b) => b.off - a.off)) {
    const [redundancy, words] = !sight.off && checks.get(JSON.stringify([sight.from, sight.to])) || []
    const grade = sight.off ? "off" : GRADES.find(([least]) => redundancy >= least)?.[1] ?? "idle"
    const group = shape(layer, "g", {class: `sight ${grade}`, "data-sight": sight.key})
    shape(group, "title", {}, `${sight.from} → ${sight.to}${words ?? `: ${sight.measures}${sight.off ? ", switched off" : ""}`}`)
    for (const target of [sight.to, sight.back].filter(Boolean)) {
      const [a, b] = [places.get(sight.from), places.get(target)], half = `M${a}L${a.map((at, k) => at + 0.47 * (b[k] - at))}`
      shape(group, "path", {class: "whole", d: `M${a}L${b}`})
      shape(group, "path", {class: "half", d: half})
      shape(group, "path", {class: "grip", d: half})
    }
  }
  for (const ends of suggested.filter(ends => ends.every(name => places.has(name))))
    shape(layer, "path", {class: "suggested", d: `M${places.get(ends[0])}L${places.get(ends[1])}`})
}

// The enlargement stays while the ellipses suit it, so that a change is seen to change them.
function drawEllipses(sheet, layer, places, figures) {
  const points = (figures.points ?? []).filter(([name]) => places.has(name))
  const largest = Math.max(...points.map(([, sizes]) => Math.max(sizes.vpl1?.[0] ?? sizes.bar ?? 0, sizes.limited ? figures.limit : 0)))
  if (!(largest > 0)) return
  const room = Math.min(34, Math.max(12, 0.22 * Math.min(...sheet.size) / points.length ** 0.4))
  if (!(largest * sheet.enlarged > 0.4 * room && largest * sheet.enlarged < 1.7 * room)) sheet.enlarged = room / largest
  const scale = sheet.enlarged, [[a, b], [c, d]] = sheet.axes
  for (const [name, sizes] of points) {
    const [x, y] = places.get(name), group = shape(layer, "g", {transform: `translate(${x} ${y})`, "data-ellipses": name})
    if (sizes.limited) shape(group, "circle", {class: "limit", r: scale * figures.limit})
    if (sizes.bar) shape(group, "path", {class: "vpl1 bar", d: `M0 ${-scale * sizes.bar}V${scale * sizes.bar}`})
    for (const method of ["vpl1", "classical"].filter(method => sizes[method])) {
      const [major, minor, turn] = sizes[method], transform = `matrix(${a} ${-b} ${c} ${-d} 0 0) rotate(${turn})`
      shape(group, "ellipse", {class: method, rx: scale * major, ry: Math.max(scale * minor, 0.3), transform})
    }
  }
  const length = roundDown(60 / scale)
  shape(layer, "path", {class: "vpl1 bar", d: `M8 14h${length * scale}`})
  shape(layer, "text", {x: 14 + length * scale, y: 18}, `${plain(1e3 * length)} mm in the ellipses`)
}

function drawPoints(layer, points, places, missing, chosen) {
  const ways = [[1, -1], [-1, -1], [1, 1], [-1, 1], [0, -2], [0, 2]], width = layer.clientWidth
  const taken = [...places.values()].map(([x, y]) => [x, y, 8, 8])  // boxes, by their centres and half sizes
  for (const {name, role, x, y} of points) {
    const at = places.get(name), misses = missing.includes(name)
    const group = shape(layer, "g", {
      class: `point ${role}${misses ? " missing" : ""}${name == chosen ? " chosen" : ""}`,
      transform: `translate(${at})`, "data-point": name, tabindex: 0, role: "button", "aria-label": `Point ${name}`,
    })
    shape(group, "title", {}, `${name}, ${role}: x ${x} m, y ${y} m${misses ? ". It misses the tolerance." : ""}`)
    shape(group, "circle", {class: "grip", r: 12})
    shape(group, "path", {d: MARKS[role]})
    if (points.length > MOST_NAMES) continue
    const words = name + (misses ? " ✗" : ""), half = 4.8 * words.length
    const box = ([i, j]) => [at[0] + i * (7 + half), at[1] + 15 * j, half, 7]
    const shared = (a, b, k) => Math.max(0, a[k + 2] + b[k + 2] - Math.abs(a[k] - b[k]))
    const covered = label => taken.reduce((sum, other) => sum + shared(label, other, 0) * shared(label, other, 1), 0)
    const far = (place, [x, y]) => Math.hypot(place[0] - x, place[1] - y)
    const astray = label => [...places.values()].some(place => far(place, label) < far(at, label) - 1)  // it seems another's
    const cost = way => covered(box(way)) + 40 * astray(box(way)) + 16 * Math.max(0, Math.abs(box(way)[0] - width / 2) + half - width / 2)
    const [i, j] = ways.reduce((best, way) => cost(way) < cost(best) ? way : best)
    taken.push(box([i, j]))
    shape(group, "text", {x: 7 * i, y: 5 + 15 * j, "text-anchor": ["end", "middle", "start"][i + 1]}, words)
  }
}
