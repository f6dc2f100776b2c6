"""The files that hold a network, and the flags that say how to read them."""

import argparse
from pathlib import Path
from typing import Any

from tribrach._cli import column_flags
from tribrach.engine.core.mistakes import StudyError, at
from tribrach.engine.models.network.survey import AXES
from tribrach.engine.readers.field.formats import SUFFIXES
from tribrach.engine.readers.network.embedding import spec_of_file, spec_of_tables, with_choices
from tribrach.engine.readers.text import read_bytes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = f"gama-local XML (.gkf), a field file ({', '.join(SUFFIXES)}), a workbook, or a table of points"
    parser.add_argument("file", metavar="FILE", help=kinds)
    second = "their table, if FILE holds points; after a field file, its control points"
    parser.add_argument("observations", metavar="OBSERVATIONS", nargs="?", help=second)
    axes = "for tables: where +x and +y point (default ne; en for columns named east and north)"
    parser.add_argument("--axes", choices=AXES, help=axes)
    column_flags.add_arguments(parser, "direction=Ri,to=2", "Ri=D.MMSS, or lengths=ftUS,angles=deg for all bare ones")


def spec_of(arguments: argparse.Namespace) -> dict[str, Any]:
    if arguments.observations:
        spec = spec_of_tables(arguments.file, arguments.observations)
        spec["title"] = Path(spec["observations"]["name"]).stem
    else:
        with at(arguments.file):
            data = read_bytes(Path(arguments.file))
            if (suffix := Path(arguments.file).suffix.lower()) == ".toml":
                raise StudyError("this is a study file. Use 'tribrach run'.")
            if suffix in (".csv", ".tsv"):
                raise StudyError("tables come in pairs: name the points, then the observations.")
        spec = spec_of_file(arguments.file, data)
    chosen = column_flags.chosen(arguments)
    return with_choices(spec, chosen.get("columns", {}), chosen.get("units", {})) | {"axes": arguments.axes}
