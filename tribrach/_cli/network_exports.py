"""The flags that write a network's result for other programs."""

import argparse
import sys

from tribrach.engine.studies.study import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--csv", metavar="FILE.csv", help="write a network's coordinates, sigmas and ellipses")
    parser.add_argument("--geojson", metavar="FILE.geojson", help="write its points, sights and ellipses for a GIS")
    parser.add_argument("--field-list", metavar="FILE.csv", help="write a plan's observations, to fill in")


def targets(arguments: argparse.Namespace) -> list[str]:
    return [path for path in (arguments.csv, arguments.geojson, arguments.field_list) if path]


def exports(result: Result, arguments: argparse.Namespace) -> dict[str, bytes]:
    from tribrach.engine.results.network.design.field_list import field_list
    from tribrach.engine.results.network.exports import EXPORTS, doubt_on_the_map

    if arguments.geojson and (doubt := doubt_on_the_map(result)):
        print(f"Warning: {doubt}", file=sys.stderr)
    known = EXPORTS | {"field_list": field_list}
    return {path: export(result) for name, export in known.items() if (path := vars(arguments)[name])}
