"""A report's words and table on the limits. Both follow its α-cut."""

from ...engine.results.concerns import gravest
from ...engine.results.findings import Findings
from ...engine.results.limits import CAPTION, limit_sentences, limits_table, worst_verdict
from .markup import LIMIT_STYLES, box_style, paragraph
from .template import Page, table


def limits_box(page: Page, result: Findings) -> str:
    def box(alpha: float) -> str:
        style = box_style(gravest(result), LIMIT_STYLES[worst_verdict(result, alpha)])
        return paragraph(" ".join(limit_sentences(result, alpha)), f"box {style}")

    return page.by_alpha(box, result.analysis.cuts) if result.conformance else ""


def limits_part(page: Page, result: Findings) -> str:
    def chances(alpha: float) -> str:
        return table(limits_table(result, alpha), CAPTION, most=len(result.conformance))

    return page.by_alpha(chances, result.analysis.cuts) if result.conformance else ""
