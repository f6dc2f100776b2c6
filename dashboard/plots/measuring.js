// The widths of words, and words cut to a width.
const ruler = document.createElement("canvas").getContext("2d")
let rulerFont = ""

function widthOf(text, font) {
  if (font != rulerFont) ruler.font = rulerFont = font
  return ruler.measureText(text).width
}

// The middle goes, as names mostly differ at their ends, and an axis ends in its unit.
function shortened(text, font, room) {
  if (widthOf(text, font) <= room) return text
  const letters = [...text], keeping = count =>
    letters.slice(0, Math.ceil(count / 2)).join("").trimEnd() + "…" + letters.slice(letters.length - Math.floor(count / 2)).join("").trimStart()
  let low = 0, high = letters.length
  while (high - low > 1) {
    const count = (low + high) >> 1
    if (widthOf(keeping(count), font) <= room) low = count
    else high = count
  }
  return keeping(low)
}
