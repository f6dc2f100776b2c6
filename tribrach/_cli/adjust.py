"""tribrach adjust FILE [OBSERVATIONS]"""

import argparse
import textwrap
from pathlib import Path
from typing import Any

from tribrach._cli import network_files
from tribrach.engine.core.mistakes import StudyError, at, table, whole_number
from tribrach.engine.readers.text import decode, read_bytes
from tribrach.engine.readers.toml import parse_toml
from tribrach.engine.results.network import tables
from tribrach.engine.results.result import Result
from tribrach.engine.results.tables import aligned
from tribrach.engine.studies.study import FORMAT, Study

_ALL_RESIDUALS, _LARGEST_RESIDUALS = 30, 10
_MOST_TIES = 4  # columns of the table of shares


def add_arguments(parser: argparse.ArgumentParser) -> None:
    network_files.add_arguments(parser)
    parser.add_argument("--effects", metavar="FILE.toml", help="Type B influences")
    parser.add_argument(
        "--tie", nargs=2, action="append", metavar=("A", "B"), help="also give the vector and distance from A to B"
    )


def study(arguments: argparse.Namespace) -> Study:
    adjusted = Study(network_files.spec_of(arguments), None)
    if arguments.effects:
        with at(arguments.effects):
            adjusted = adjusted.replace(_influences(Path(arguments.effects)))
    return adjusted.replace({"ties": adjusted.spec.get("ties", []) + arguments.tie}) if arguments.tie else adjusted


def _influences(path: Path) -> dict[Any, Any]:
    given = dict(table(parse_toml(decode(read_bytes(path))[0]), ("format", "effects", "type_a", "atmosphere", "ties")))
    with at("format"):
        whole_number(given.pop("format", FORMAT), FORMAT, FORMAT)
    if not given:
        raise StudyError("the file has no [effects].")
    return given


def describe(result: Result) -> str:
    parts = result.analysis.details.parts
    blocks = ["\n".join(tables.adjustment_lines(result))]
    if parts["points"]:
        blocks.append("Standard ellipses, with θ from +x towards +y\n" + aligned(tables.ellipses_table(result)))

    few = parts["adjustment"]["observations"] <= _ALL_RESIDUALS
    residuals = tables.residuals_table(result, _ALL_RESIDUALS if few else _LARGEST_RESIDUALS)
    blocks.append(("Residuals\n" if few else "The largest residuals (--json has them all)\n") + aligned(residuals))

    rows = result.outputs.rows
    distances = [name for name in rows if name.endswith(".distance")][:_MOST_TIES]
    coordinates = [row for name, row in rows.items() if name.endswith((".x", ".y", ".z"))]
    shares = tables.shares_table(result, {"all coordinates": coordinates} | {name: [rows[name]] for name in distances})
    if len(shares.rows) > 1:
        blocks.append(aligned(shares))
    return "\n\n".join([*blocks, textwrap.fill(tables.normality_line(result), 100)])
