"""The parts of a report that only a comparison of two epochs has."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ...engine.results.deformation import sentences, tables
from ...engine.results.result import Result
from ..plots.deformation.arrows import Arrows
from ..plots.deformation.profiles import Heights, Tests
from .markup import paragraph
from .network import inputs as inputs
from .template import Page, answer_box, drawn, table

_MOST_POINTS = 2_000
_MOST_BY_ALPHA = 200  # points; with more, eleven copies of the verdicts would swell the file


def _kinds(result: Result) -> dict[str, Any]:
    model = sentences.model_of(result)
    suits = {"displacements": model.has[:, 0].any(), "heights": model.has[:, 2].any(), "verdicts": not model.planned}
    return {name: kind for (name, own), kind in zip(suits.items(), (Arrows, Heights, Tests), strict=True) if own}


def plots(result: Result, output: str, alpha: float) -> dict[str, Callable[[], Any]]:
    return {name: partial(drawn, partial(kind, result), result, alpha) for name, kind in _kinds(result).items()}


def _follows_alpha(result: Result) -> bool:
    model = sentences.model_of(result)
    return model.errors.has_systematic and len(model.names) <= _MOST_BY_ALPHA


def _following(page: Page, result: Result, html: Callable[[float], str]) -> str:
    return page.by_alpha(html) if _follows_alpha(result) else html(page.alpha)


def summary(page: Page, result: Result, output: str) -> str:
    """The answer for the owner."""
    doubt = result.analysis.details.alarm
    return _following(page, result, lambda alpha: answer_box(result, f"{sentences.answer(result, alpha)} {doubt}"))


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
    return parts if sentences.model_of(result).planned else [*parts, _following(page, result, verdicts)]


def adjustment(result: Result) -> list[str]:
    return [table(content, caption) for caption, content in tables.captioned(result)[2:]]
