"""tribrach adjust FILE [OBSERVATIONS]"""

import argparse
import textwrap
from pathlib import Path
from typing import Any

from tribrach.engine.core.mistakes import StudyError, at, table, whole_number
from tribrach.engine.models.network.survey import AXES
from tribrach.engine.readers.text import decode, read_bytes
from tribrach.engine.readers.toml import parse_toml
from tribrach.engine.results.network import tables
from tribrach.engine.results.result import Result
from tribrach.engine.results.tables import aligned
from tribrach.engine.studies.kinds.network import spec_of_file, spec_of_tables
from tribrach.engine.studies.study import FORMAT, Study

_ALL_RESIDUALS, _LARGEST_RESIDUALS = 30, 10
_MOST_TIES = 4  # columns of the table of shares


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="gama-local XML (.gkf), or a table of points")
    parser.add_argument("observations", metavar="OBSERVATIONS", nargs="?", help="their table, if FILE holds points")
    parser.add_argument("--effects", metavar="FILE.toml", help="Type B influences")
    parser.add_argument(
        "--tie", nargs=2, action="append", metavar=("A", "B"), help="also give the vector and distance from A to B"
    )
    parser.add_argument(
        "--axes",
        choices=AXES,
        help="for tables: where +x and +y point (default ne; en for columns named east and north)",
    )


def study(arguments: argparse.Namespace) -> Study:
    if arguments.observations:
        spec = spec_of_tables(arguments.file, arguments.observations, title=Path(arguments.observations).stem)
    else:
        with at(arguments.file):
            data = read_bytes(Path(arguments.file))
            if (suffix := Path(arguments.file).suffix.lower()) == ".toml":
                raise StudyError("this is a study file. Use 'tribrach run'.")
            if suffix in (".csv", ".tsv", ".xlsx"):
                raise StudyError("tables come in pairs: name the points, then the observations.")
        spec = spec_of_file(arguments.file, data)
    adjusted = Study(spec | {"axes": arguments.axes}, None)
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
