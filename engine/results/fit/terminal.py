"""What the command line prints of a fit after its outputs."""

import textwrap

from ..findings import Findings
from ..tables import aligned
from . import tables
from .records import details_of

_MOST_ROWS = 30


def checks(result: Findings) -> str:
    details, blocks = details_of(result), ["\n".join(tables.adjustment_lines(result))]
    if (classical := tables.classical_table(result)).rows:
        blocks.append(aligned(classical))
    if details.adjustment["dof"]:
        title, most = "Residuals, observed − adjusted", _MOST_ROWS
        if details.fit["points"] > most:
            title, most = "The largest residuals, observed − adjusted (--json has all)", 10
        blocks.append(f"{title}\n{aligned(tables.residuals_table(result, most))}")
    if details.transformed:
        blocks.append(f"Further points\n{aligned(tables.transformed_table(result))}")
    if (gap := details.approximation_gap) and (details.bias_correction or details.fit["method"] == "approx"):
        blocks.append(aligned(tables.gap_table(result, gap)))
    if bias := details.bias_correction:
        blocks.append(f"{textwrap.fill(tables.bias_line(bias), 100)}\n{aligned(tables.bias_table(result, bias))}")
    if proj := details.proj:
        convention = textwrap.fill(proj["convention"], 100, initial_indent="  ", subsequent_indent="  ")
        blocks.append(f"PROJ: {proj['string']}\n{convention}")
    return "\n\n".join(blocks)
