"""A lesson as slides, in one HTML file that needs no server and no internet."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
from bokeh.plotting import figure as Figure
from bokeh.util.paths import static_path

from ...engine.readers.study_tables import Tables
from ...engine.studies.lessons import Lesson
from ..plots.style import INK, INK_ON, set_type
from . import markup
from .template import as_document


class Scene(NamedTuple):
    """What a step shows."""

    figures: Tables  # from `still`
    html: str
    formula: str  # LaTeX
    answer: str  # HTML


def still(figures: Sequence[Figure]) -> Tables:
    """Figures as JSON, each to fill its place on a white slide. They may share their data, so they go together."""
    for figure in figures:
        set_type(figure, large=True)
        figure.update(sizing_mode="stretch_both", styles={}, height=None, min_height=None, margin=0)
        for model in figure.references():
            for name in {"line_color", "fill_color", "text_color"} & model.properties():
                if isinstance(colour := getattr(model, name), str) and colour == INK:
                    setattr(model, name, INK_ON["light"])
    return {"document": as_document(figures), "ids": [figure.id for figure in figures]}


def _script(path: Path) -> str:
    return path.read_text(encoding="utf-8").replace("</script", "<\\/script")


def slides_html(subject: str, lesson: Lesson, scenes: Sequence[Scene], katex: Path) -> str:
    """A step that asks has two slides: its question, over the scene before it, and its answer."""
    slides: list[Tables] = []
    for k, step in enumerate(lesson.steps):
        if step.ask:
            slides.append({"step": k, "scene": k - 1, "heading": "Predict:", "text": step.ask, "choices": step.choices})
        verdicts = [step.verdict(chosen) for chosen in range(len(step.choices) + 1)]
        slides.append({"step": k, "scene": k, "heading": step.lead, "text": step.text, "verdicts": verdicts})
    environment = jinja2.Environment(autoescape=True)
    environment.policies["json.dumps_kwargs"] = {}  # unsorted: Bokeh defines each model before it refers to it
    template = environment.from_string(Path(__file__).with_suffix(".html").read_text(encoding="utf-8"))
    talk = {"slides": slides, "scenes": [scene._asdict() for scene in scenes]}
    bokeh = _script(static_path() / "js" / "bokeh.min.js")
    typeset = _script(katex) if any(scene.formula for scene in scenes) else ""
    return template.render(title=lesson.title, subject=subject, css=markup.CSS, talk=talk, bokeh=bokeh, katex=typeset)
