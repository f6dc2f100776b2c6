"""The parts of a report that only a comparison of two epochs has."""

from functools import partial

from ....engine.results.deformation import sentences, tables
from ....engine.results.deformation.records import model_of
from ....engine.studies.study import Result
from ...plots.deformation.arrows import Arrows
from ...plots.deformation.profiles import Heights, Tests
from ..markup import paragraph
from ..sections import Plots, Sections, Subject, alone
from ..template import Page, answer_box, drawn, table
from .network import inputs

_MOST_POINTS = 2_000
_MOST_BY_ALPHA = 200  # points; with more, eleven copies of the verdicts would swell the file


def _kinds(result: Result) -> dict[str, type[Arrows | Heights | Tests]]:
    model = model_of(result)
    plots: dict[str, type[Arrows | Heights | Tests]] = {"displacements": Arrows, "heights": Heights, "verdicts": Tests}
    suits = {"displacements": model.has[:, 0].any(), "heights": model.has[:, 2].any(), "verdicts": not model.planned}
    return {name: plot for name, plot in plots.items() if suits[name]}


def plots(subject: Subject) -> Plots:
    result = subject.result
    return {name: alone(drawn, partial(kind, result), result, subject.alpha) for name, kind in _kinds(result).items()}


def _follows_alpha(result: Result) -> bool:
    model = model_of(result)
    return model.errors.has_systematic and len(model.names) <= _MOST_BY_ALPHA


def summary(page: Page, result: Result) -> str:
    """The answer for the owner."""
    doubt, follows = result.details.alarm, _follows_alpha(result)
    return page.by_alpha(lambda alpha: answer_box(result, f"{sentences.answer(result, alpha)} {doubt}"), follows)


def findings(page: Page, result: Result) -> list[str]:
    """Every point's displacement and verdict."""

    def verdicts(alpha: float) -> str:
        found = tables.verdicts_table(sentences.points_at(result, alpha))
        return table(found, tables.verdicts_caption(result), most=_MOST_POINTS)

    by_alpha = _follows_alpha(result)
    parts = [paragraph(" ".join(sentences.context(result))), page.slider() if by_alpha else ""]
    for name, kind in _kinds(result).items():
        (plot := kind(result)).draw(result, page.alpha)
        draw = partial(plot.draw, result) if by_alpha else None
        parts.append(page.figure(plot.figure, 480 if name == "displacements" else 320, draw))
    parts.append(table(tables.displacements_table(result), tables.displacements_caption(result), most=_MOST_POINTS))
    parts.append(paragraph(sentences.legend(result), "note"))
    return parts if model_of(result).planned else [*parts, page.by_alpha(verdicts, by_alpha)]


def adjustment(result: Result) -> list[str]:
    return [table(content, caption) for caption, content in tables.captioned(result)[2:]]


SECTIONS = Sections(plots=plots, summary=summary, findings=findings, adjustment=adjustment, inputs=inputs)
