export function render({model}) {
  const last = () => model.counts.length - 1, stopAt = frame => { model.frame = frame; model.goal = frame }
  const play = make("button", {onclick() {
    if (model.frame < model.goal) return stopAt(model.frame)
    if (model.frame >= last()) model.frame = 0
    model.goal = last()
  }})
  const more = make("button", {textContent: "More", onclick() { stopAt(Math.min(model.frame + 1, last())) }})
  const slider = make("input", {type: "range", min: 0, ariaLabel: "Trials so far"})
  slider.oninput = () => stopAt(slider.valueAsNumber)
  const words = make("p"), all = make("div")
  all.append(play, more, slider, words)
  let timer
  const follow = () => {
    Object.assign(slider, {max: last(), value: model.frame, ariaValueText: `${model.counts[model.frame]} trials`})
    play.textContent = model.frame < model.goal ? "Pause" : "Play"
    clearTimeout(timer)
    if (model.frame < model.goal) timer = setTimeout(() => { model.frame += 1 }, model.frame < 9 ? 450 : 130)
  }
  for (const name of ["counts", "frame", "goal"]) model.on(name, follow)
  model.on("words", () => { words.textContent = model.words })
  model.on("remove", () => clearTimeout(timer))
  words.textContent = model.words
  follow()
  return all
}
