"""What the command line prints of a network after its points."""

import textwrap

from ..findings import Findings
from ..tables import aligned
from . import tables
from .records import details_of, network_of
from .snooping_tables import blunder_lines, loop_table, most_moved

_ALL_RESIDUALS, _LARGEST_RESIDUALS = 30, 10
_MOST_TIES = 4  # columns of the table of shares


def checks(result: Findings) -> str:
    blocks = ["\n".join(tables.adjustment_lines(result))]
    for caption, table in tables.checks_tables(result, _ALL_RESIDUALS, _LARGEST_RESIDUALS):
        blocks.append(f"{caption}\n{aligned(table)}")
    if blunder := details_of(result).blunder:
        blocks.append(textwrap.fill(" ".join(blunder_lines(blunder, result.details.written)), 100))
        blocks.append(
            aligned(loop_table(blunder, most_moved(blunder), result.settings.coverage, result.details.written))
        )
    outputs = list(enumerate(network_of(result).outputs))
    distances = [(output.name, [row]) for row, output in outputs if output.axis == "distance"][:_MOST_TIES]
    coordinates = [row for row, output in outputs if output.point and not output.start]
    if len((shares := tables.shares_table(result, {"all coordinates": coordinates} | dict(distances))).rows) > 1:
        blocks.append(aligned(shares))
    return "\n\n".join([*blocks, textwrap.fill(tables.normality_line(result), 100)])
