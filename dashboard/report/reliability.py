"""A report's part on the blunder that a network's study asks about."""

from ...engine.results.network import snooping_tables as words
from ...engine.results.result import Result
from .markup import heading, paragraph
from .template import Page, table


def blunder_parts(page: Page, result: Result) -> list[str]:
    if not (blunder := result.analysis.details.parts.get("reliability", {}).get("blunder")):
        return []
    from ..plots.network.reliability import Fates, Loop

    (fates := Fates()).draw(blunder)
    (loop := Loop()).draw(blunder, words.most_moved(blunder))
    return [
        heading("What snooping would do about a blunder"),
        paragraph(" ".join(words.blunder_lines(blunder))),
        page.figure(fates.figure, 320),
        page.figure(loop.figure, 320),
        *(table(words.loop_table(blunder, name, result.analysis.settings.coverage)) for name in blunder["outputs"]),
    ]
