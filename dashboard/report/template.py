"""The pieces of a report, and the one file that holds them. It needs no Panel."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from bokeh.embed import json_item
from bokeh.models import Axis, ColumnDataSource, GlyphRenderer, Label, Legend, Text, Title
from bokeh.util.paths import static_path

from ...engine.core.version import VERSION
from ...engine.methods.fuzzy import ALPHAS
from ...engine.results.json_entries import strict
from ...engine.results.tables import Table
from ..plots.style import INK, INK_ON
from . import markup

MOST_ROWS = 200

_HERE = Path(__file__).parent
_MOST_VECTORS = 20_000  # marks in a figure; more are drawn on a canvas


def table(content: Table, title: str = "", *, words: bool = False, most: int = MOST_ROWS) -> str:
    """`words` lets the cells wrap. An empty table is left out, and a long one says that it is cut short."""
    if not content.rows:
        return ""
    styles = ["words"] * words + ["short"] * (len(content.rows) < 20) + ["wide"] * (len(content.header) > 6)
    styles += ["wider"] * (sum(max(map(len, column)) for column in zip(*content.rows[:most], strict=False)) > 80)
    html = markup.table(content._replace(rows=content.rows[:most]), title)
    html = html.replace("<tr>", "<thead><tr>", 1).replace("</tr>", "</tr></thead>", 1)  # repeats on each printed page
    if len(content.rows) > most:
        html += markup.paragraph(f"These are the first {most:,} of {len(content.rows):,} rows.", "note")
    return f'<div class="{" ".join(styles)}">{html}</div>'


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True)
    environment.policies["json.dumps_kwargs"] = {}  # unsorted: Bokeh defines each model before it refers to it
    return environment.from_string((_HERE / "template.html").read_text(encoding="utf-8"))


class Page:
    """Collects a report's figures, and what they show at each α."""

    def __init__(self, alpha: float) -> None:
        self.alpha = round(alpha, 1)
        self._items: list[Any] = []
        self._cuts: list[dict[str, Any]] = [{} for _ in ALPHAS]

    def figure(self, drawn: Any, height: int = 280, draw: Callable[[float], None] | None = None) -> str:
        """The place of a Bokeh figure. With `draw`, which draws it for a given α, it follows the slider."""
        if draw:
            sources, shown = list(drawn.select(ColumnDataSource)), []
            for alpha in ALPHAS.tolist():
                draw(alpha)
                shown.append({source.id: strict(dict(source.data)) for source in sources})
            for cut, own in zip(self._cuts, shown, strict=True):
                cut |= {key: data for key, data in own.items() if any(other[key] != data for other in shown)}
            draw(self.alpha)
        marks = sum(len(next(iter(r.data_source.data.values()), ())) for r in drawn.select(GlyphRenderer))
        # Vectors print sharply. The dashboard's grey suits a dark page too, and is too pale for paper.
        drawn.update(output_backend="svg" if marks < _MOST_VECTORS else "canvas")
        drawn.update(sizing_mode="stretch_width", height=height, min_height=None, margin=0)
        for model in drawn.references():
            if isinstance(model, Text | Label | Title) and model.text_color == INK:
                model.text_color = INK_ON["light"]
            elif isinstance(model, Legend):  # else each key is laid out at an empty SVG's 300 × 150 pixels
                keys = f"svg {{ width: {model.glyph_width}px; height: {model.glyph_height}px; }}"
                model.label_text_color = INK_ON["light"]
                model.stylesheets = [*model.stylesheets, keys]
            elif isinstance(model, Axis):
                model.axis_label_text_color = model.major_label_text_color = INK_ON["light"]
        self._items.append(json_item(drawn, name := f"figure-{len(self._items)}"))
        return f'<div class="figure" id="{name}" style="height:{height}px"></div>'

    def by_alpha(self, html: Callable[[float], str]) -> str:
        """Text or a table that follows the slider."""
        shown = round(10 * self.alpha)
        return "".join(
            f'<div data-cut="{k}"{" hidden" * (k != shown)}>{html(a)}</div>' for k, a in enumerate(ALPHAS.tolist())
        )

    def slider(self) -> str:
        return (
            f'<label class="alpha"><b>α-cut: <span id="alpha-value">{self.alpha:g}</span></b><small>pessimistic</small>'
            f'<input id="alpha" type="range" min="0" max="1" step="0.1" value="{self.alpha:g}">'
            "<small>optimistic</small></label>"
        )

    def html(self, title: str, sections: Sequence[tuple[str, str, list[str]]], **repeat: str) -> str:
        """A section is an id, a heading and HTML. `repeat` holds the `line`, the `command` and the `study`."""
        return _template().render(
            title=title,
            sections=[section for section in sections if any(section[2])],
            css=markup.CSS,
            version=VERSION,
            date=date.today().isoformat(),
            plots={"items": self._items, "cuts": self._cuts},
            bokeh=(static_path() / "js" / "bokeh.min.js").read_text(encoding="utf-8").replace("</script", "<\\/script"),
            downloads=(_HERE / "downloads.js").read_text(encoding="utf-8"),
            **repeat,
        )
