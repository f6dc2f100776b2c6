"""What only the browser can do: read and write the page's address, and set the size of its type."""

import param
from panel.custom import JSComponent


class Browser(JSComponent):
    arrived = param.String(None, allow_None=True, doc="A count from 0, a space, and what the visitor put after the #.")
    fragment = param.String(doc="What is to follow the # now.")
    checkpoint = param.Integer(doc="Raising it keeps the present address in the history, for the Back button.")
    presenting = param.Boolean()

    _esm = """
    export function render({model}) {
      let count = 0  // so that the same address can arrive twice
      const arrive = () => { model.arrived = `${count++} ${location.hash.slice(1)}` }
      setTimeout(arrive)
      addEventListener("hashchange", arrive)
      let timer
      model.on("fragment", () => {
        clearTimeout(timer)  // Safari refuses more than a few changes of address a second
        const address = location.pathname + location.search + (model.fragment && "#" + model.fragment)
        timer = setTimeout(() => history.replaceState(null, "", address), 200)
      })
      model.on("checkpoint", () => history.pushState(null, "", location.href))
      const present = () => {
        document.documentElement.style.setProperty("--text", model.presenting ? "21px" : "14px")
        document.documentElement.style.setProperty("--detail", model.presenting ? "none" : "")
        // Bokeh prefers these to a plot's own sizes, which the page's theme resets whenever it is applied.
        for (const part of ["", "axis-label-", "major-label-"]) {
          document.documentElement.style.setProperty(`--bk-${part}text-font-size`, model.presenting ? "17px" : "")
        }
      }
      model.on("presenting", present)
      present()
    }
    """
