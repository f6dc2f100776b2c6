"""tribrach compare FIRST SECOND ..., or tribrach compare TABLE"""

import argparse
from pathlib import Path

from tribrach._cli import column_flags
from tribrach._cli.adjust import read_settings_file
from tribrach.engine.core.mistakes import StudyError, at
from tribrach.engine.readers.network.embedding import with_choices
from tribrach.engine.readers.study_tables import replaced
from tribrach.engine.studies.from_python.deformation import spec_of_sources
from tribrach.engine.studies.kinds.deformation import SETTINGS
from tribrach.engine.studies.study import Study

_FLAGS = {key: key for key in ("reference", "stable", "limit", "design", "until", "annual", "sigma", "axes")} | {
    "significance": "alpha",
    "earth.crs": "crs",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = "gama-local XML, a field file, a workbook, or a network's study file"
    parser.add_argument("first", metavar="FIRST", help=f"an epoch: {kinds}. Or alone, a table of coordinates by date")
    parser.add_argument("second", metavar="SECOND", nargs="*", help="the later epochs; a design needs none")
    parser.add_argument("--dates", metavar="D,D,...", help="one for each file (default: the dates in their names)")
    parser.add_argument("--until", metavar="DATE", help="forecast the displacements for this date")
    parser.add_argument("--annual", action="store_true", help="fit a yearly wave beside each trend")
    parser.add_argument("--reference", metavar="A,B,C", help="seek the stable points among these (default: among all)")
    parser.add_argument("--stable", metavar="A,B,C", help="take these as stable, without a search")
    parser.add_argument("--effects", metavar="FILE.toml", help="Type B influences, the instrument and the Earth")
    parser.add_argument("--alpha", metavar="P", help="the significance level of each test (default 0.05)")
    parser.add_argument("--limit", metavar="L", help="of a displacement, as in 5mm: is it passed, and when?")
    parser.add_argument("--crs", help="flat, local, or the grid that the coordinates are in, such as EPSG:25832")
    parser.add_argument("--design", action="store_true", help="a planned network: what movement would it detect?")
    parser.add_argument("--sigma", metavar="LENGTH", help="for a table's coordinates that have no σ of their own")
    parser.add_argument("--axes", metavar="ne|en", help="where a table's +x and +y point (default ne)")
    column_flags.add_arguments(parser, "date=Tag,z=4", "date=DD/MM/YYYY, or lengths=mm for all bare ones")


def study(arguments: argparse.Namespace) -> Study:
    paths, given = [arguments.first, *arguments.second], {}
    dates = None if arguments.dates is None else arguments.dates.split(",")
    try:
        spec, owners = spec_of_sources(paths, dates, needs_dates=bool(arguments.until or arguments.annual))
    except StudyError as mistake:
        raise StudyError(mistake.cause, "--dates") if mistake.place == ("dates",) else mistake from None
    chosen = column_flags.chosen(arguments)
    spec = with_choices(spec, chosen.get("columns", {}), chosen.get("units", {}))
    if arguments.effects:
        with at(arguments.effects):
            given = read_settings_file(Path(arguments.effects), SETTINGS)
    spec |= given
    flags = {key: flag for key, flag in _FLAGS.items() if vars(arguments)[flag] not in (None, False)}
    for key, flag in flags.items():
        spec = replaced(spec, key, vars(arguments)[flag])
    try:
        return Study(spec, None)
    except StudyError as mistake:
        if flag := flags.get(".".join(mistake.place), ""):
            raise StudyError(mistake.cause, f"--{flag}") from None
        if mistake.place and mistake.place[0] in given:
            raise StudyError(mistake.cause, arguments.effects, *mistake.place) from None
        for owner, path in zip(owners, paths, strict=True):
            if mistake.place[: len(owner)] == owner:
                rest = mistake.place[len(owner) :]
                raise StudyError(mistake.cause, path, *rest[rest[:1] == (Path(path).name,) :]) from None
        raise
