"""What only the browser can do: read and write the page's address, and suit type and ink to the room."""

import param
from panel.custom import JSComponent

from ..plots.style import INK, INK_ON, PAPER_ON


class Browser(JSComponent):
    arrived = param.String(None, allow_None=True, doc="A count from 0, a space, and what the visitor put after the #.")
    fragment = param.String(doc="What is to follow the # now.")
    settled = param.Boolean(doc="Until it is set, a page whose address holds settings hides its study.")
    presenting = param.Boolean()
    inks = param.Dict({"any": INK, **INK_ON})
    papers = param.Dict({"any": PAPER_ON["light"], **PAPER_ON})

    _esm = """
    export function render({model, view}) {
      const root = document.documentElement.style
      let count = 0  // so that the same address can arrive twice
      const arrive = () => { model.arrived = `${count++} ${location.hash.slice(1)}` }
      setTimeout(arrive)
      addEventListener("hashchange", arrive)
      const veil = () => {
        const waiting = location.hash.length > 1 && !model.settled
        root.setProperty("--study", waiting ? "0" : "")
        root.setProperty("--opening", waiting ? "block" : "")
      }
      model.on("settled", veil)
      veil()
      let timer
      model.on("fragment", () => {
        clearTimeout(timer)  // Safari refuses more than a few changes of address a second
        const address = location.pathname + location.search + (model.fragment && "#" + model.fragment)
        timer = setTimeout(() => history.replaceState(null, "", address), 200)
      })
      const present = () => {
        root.setProperty("--text", model.presenting ? "21px" : "14px")
        root.setProperty("--detail", model.presenting ? "none" : "")
      }
      model.on("presenting", present)
      present()

      // Plots are drawn on a canvas, which knows no style sheet.
      const page = view.model.document
      const names = ["line", "fill", "text", "label_text", "axis_label_text", "major_label_text", "background_fill"]
      const ink = parts => {
        for (const name of names) {
          const palette = name == "background_fill" ? model.papers : model.inks
          const known = Object.values(palette), colour = palette[root.colorScheme] ?? palette.any
          for (const part of parts) {
            const now = part[`${name}_color`]
            if (!known.includes(now?.value ?? now)) continue
            part.setv({[`${name}_color`]: now.value ? {...now, value: colour} : colour}, {sync: false})
          }
        }
      }
      page.on_change(({value}) => {
        for (const added of Array.isArray(value) ? value : [value]) if (added?.references) ink(added.references())
      })
      addEventListener("tribrach-theme", () => {
        root.colorScheme = root.colorScheme == "dark" ? "light" : "dark"
        try { localStorage.setItem("tribrach-theme", root.colorScheme) } catch {}  // a browser may forbid it
        ink(page.all_models)
      })
      ink(page.all_models)
    }
    """
