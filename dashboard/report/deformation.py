"""The parts of a report that only a comparison of two epochs has."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ...engine.results.deformation import sentences, tables
from ...engine.results.result import Result
from ..plots.deformation.arrows import Arrows
from ..plots.deformation.profiles import Heights, Tests
from .markup import paragraph
from .template import Page, table

_MOST_POINTS = 2_000
_MOST_BY_ALPHA = 200  # points; with more, eleven copies of the verdicts would swell the file


def _kinds(result: Result) -> dict[str, Any]:
    model = sentences.model_of(result)
    suits = {"displacements": model.has[:, 0].any(), "heights": model.has[:, 2].any(), "verdicts": not model.planned}
    return {name: kind for (name, own), kind in zip(suits.items(), (Arrows, Heights, Tests), strict=True) if own}


def plots(result: Result, alpha: float = 0.0) -> dict[str, Callable[[], Any]]:
    def drawn(kind: Any) -> Any:
        (plot := kind(result)).draw(result, alpha)
        return plot.figure

    return {name: partial(drawn, kind) for name, kind in _kinds(result).items()}


def lead(page: Page, result: Result) -> list[str]:
    """The answer for the owner, and then every point's."""
    model, doubt = sentences.model_of(result), result.analysis.details.alarm
    by_alpha = model.errors.has_systematic and len(model.names) <= _MOST_BY_ALPHA

    def following(html: Callable[[float], str]) -> str:
        return page.by_alpha(html) if by_alpha else html(page.alpha)

    def answer(alpha: float) -> str:
        return paragraph(f"{sentences.answer(result, alpha)} {doubt}".rstrip(), "box fails" if doubt else "box holds")

    def verdicts(alpha: float) -> str:
        found = tables.verdicts_table(sentences.points_at(result, alpha))
        return table(found, tables.verdicts_caption(result), most=_MOST_POINTS)

    parts = [following(answer), paragraph(" ".join(sentences.context(result))), page.slider() * by_alpha]
    for name, kind in _kinds(result).items():
        (plot := kind(result)).draw(result, page.alpha)
        draw = partial(plot.draw, result) if by_alpha else None
        parts.append(page.figure(plot.figure, 480 if name == "displacements" else 320, draw))
    parts.append(table(tables.displacements_table(result), tables.displacements_caption(result), most=_MOST_POINTS))
    return [*parts, paragraph(sentences.legend(result), "note"), *([] if model.planned else [following(verdicts)])]


def adjustment(result: Result) -> list[str]:
    return [table(content, caption) for caption, content in tables.captioned(result)[2:]]
