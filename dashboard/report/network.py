"""The parts of a report that only a network has."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ...engine.readers.network.embedding import FILE_KEYS
from ...engine.results import sentences
from ...engine.results.leading_figures import alarm, leading_output
from ...engine.results.network import snooping_tables, tables
from ...engine.results.network.design.tables import design_blocks
from ...engine.results.network.points import leading_tables, points_line
from ...engine.results.result import Result
from ..plots.network.causes import Ishikawa
from ..plots.network.map import Map
from ..plots.network.parts import Subject, network_of
from ..plots.network.points import Cloud, Quantiles
from ..plots.network.reliability import Fates, Loop
from ..plots.network.reliability_map import RedundancyMap
from .markup import heading, paragraph
from .stated import influences, options
from .template import Page, answer_box, drawn, table

_OPTIONS = (
    *("earth", "instrument", "estimate", "variance_components", "design", "snoop", "reliability"),
    *("significance", "blunder", "type_a", "atmosphere", "axes", "ties", "reference", "stable", "limit", "bearings"),
    *("tolerance", "tolerance_of", "advise", "longest_sight", "blocked_sights", "renamed", "roles"),
)


def plots(result: Result, output: str, alpha: float) -> dict[str, Callable[[], Any]]:
    subject = Subject.of(result, output)
    found: dict[str, Callable[[], Any]] = {
        "map": partial(drawn, Map, result),
        "influences": partial(drawn, Ishikawa, result, output),
        "redundancy": partial(drawn, partial(RedundancyMap, ellipses=False), result),
    }
    if Cloud("xy").suits(subject):
        found["cloud"] = partial(drawn, partial(Cloud, "xy"), result, subject)
    return found | {"quantiles": partial(drawn, partial(Quantiles, "quantiles"), result, output)}


def summary(page: Page, result: Result, output: str) -> str:
    """Whether it keeps its tolerance, or else its tie, or else its least certain point."""
    if tolerance := result.analysis.details.parts.get("tolerance"):
        return answer_box(result, f"{design_blocks(result)[0]} {alarm(result)}", fails=not tolerance["holds"])
    if not network_of(result).ties:
        return answer_box(result, f"{points_line(result)} {alarm(result)}")

    def box(alpha: float) -> str:
        return answer_box(result, sentences.answer(result, leading_output(result), alpha))

    return page.by_alpha(box) if result.analysis.cuts else box(0.0)


def findings(page: Page, result: Result) -> list[str]:
    """The advice on a plan, the map, and the points."""
    parts = result.analysis.details.parts
    advice = design_blocks(result)[1 if parts.get("tolerance") else 0 :]
    found = [paragraph(block) if isinstance(block, str) else table(block[1], block[0]) for block in advice]
    found.append(paragraph(" ".join(f"{line.removesuffix('.')}." for line in tables.adjustment_lines(result))))
    found.append(page.figure(drawn(Map, result), 460))
    found += [table(content, caption, most=10_000) for caption, content in leading_tables(result)]
    if "reliability" in parts:
        found.append(page.figure(drawn(partial(RedundancyMap, ellipses=False), result), 460))
    return found + _blunder(page, result)


def _blunder(page: Page, result: Result) -> list[str]:
    """On the blunder that the study asks about."""
    if not (blunder := result.analysis.details.parts.get("reliability", {}).get("blunder")):
        return []
    coverage = result.analysis.settings.coverage
    return [
        heading("What snooping would do about a blunder"),
        paragraph(" ".join(snooping_tables.blunder_lines(blunder))),
        page.figure(drawn(Fates, blunder), 320),
        page.figure(drawn(Loop, blunder, snooping_tables.most_moved(blunder)), 320),
        *(table(snooping_tables.loop_table(blunder, name, coverage)) for name in blunder["outputs"]),
    ]


def adjustment(result: Result) -> list[str]:
    checks = [table(content, caption, most=1_000) for caption, content in tables.checks_tables(result, 60, 20)]
    return [*checks, paragraph(tables.normality_line(result))]


def inputs(result: Result) -> list[str]:
    spec = result.study.spec
    files = [epoch.get(key, {}) for epoch in (spec, spec.get("first", {}), spec.get("second", {})) for key in FILE_KEYS]
    names = [file["name"] for file in files if "name" in file]
    source = f" come from {' and '.join(names)}, and" if names else ""
    return [
        paragraph(f"The points and observations{source} stand in full in the study at the end of this report."),
        table(influences(spec.get("effects", {}), "Type B influence"), words=True),
        table(options(spec, _OPTIONS), words=True),
    ]
