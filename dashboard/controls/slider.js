// A slider whose label holds a text field, in which its value can be typed.

export function render({model}) {
  const range = make("input", {type: "range"})
  const entry = make("input", {type: "text", spellcheck: false, autocomplete: "off", maxLength: 200, title: "Type a value"})
  const [before, after] = [make("span"), make("span")]
  const words = make("label", {className: "words"}), whole = make("div", {className: "slider"})
  const mistake = make("p", {id: "mistake", role: "alert"})
  entry.setAttribute("aria-describedby", mistake.id)
  entry.setAttribute("autocapitalize", "off")
  words.append(before, entry, after)
  whole.append(words, range, mistake)

  let resting, moved, gripped = true, editing
  // A dragged slider speaks at once, and then at most 20 times a second.
  const send = () => {
    resting = moved && setTimeout(send, 50)
    if (moved && gripped) model.drags += 1
    if (moved) model.held = [...model.held.slice(-1), range.valueAsNumber]
    if (moved) [gripped, model.value] = [false, range.valueAsNumber]
    moved = false
  }
  range.onpointerdown = range.onfocus = range.onkeydown = ({repeat}) => { gripped ||= !repeat }
  range.oninput = () => {
    moved = true
    if (!resting) send()
  }

  const fit = () => { entry.size = Math.max(entry.value.length, 2) }
  const speak = text => {
    editing = false
    model.typed = text.trim()
    follow()
  }
  entry.onfocus = () => entry.select()
  entry.oninput = () => {
    editing = true
    fit()
  }
  entry.onblur = () => { if (editing) speak(entry.value) }
  entry.onkeydown = ({key, isComposing}) => {
    if (isComposing) return
    if (key == "Enter" && editing) speak(entry.value)
    if (key == "Escape") speak("")
  }

  function follow() {
    const {label, amount} = model, place = label.lastIndexOf(amount)
    before.textContent = label.slice(0, place)
    after.textContent = label.slice(place + amount.length)
    const name = before.textContent.replace(/[:× ]+$/, "")
    Object.assign(entry, {hidden: !amount, disabled: model.disabled, ariaLabel: `Value of ${name}`, ariaInvalid: !!model.mistake})
    if (!editing) entry.value = model.typed || amount
    fit()
    mistake.textContent = model.mistake
    Object.assign(range, {min: model.start, max: model.end, step: model.step, disabled: model.disabled})
    range.ariaLabel = range.ariaValueText = label
    if (!moved) range.value = model.value
  }
  for (const name of ["label", "amount", "typed", "mistake", "disabled", "value", "start", "end", "step"]) model.on(name, follow)
  follow()
  return whole
}
