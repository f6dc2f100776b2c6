"""tribrach compare FIRST SECOND"""

import argparse
from pathlib import Path

from tribrach._cli.adjust import read_settings_file
from tribrach.engine.core.mistakes import StudyError, at
from tribrach.engine.readers.study_tables import replaced
from tribrach.engine.studies.from_python.deformation import spec_of_epochs
from tribrach.engine.studies.kinds.deformation import SETTINGS, epoch_at
from tribrach.engine.studies.study import Study

_FLAGS = {key: key for key in ("reference", "stable", "limit", "design")} | {
    "significance": "alpha",
    "earth.crs": "crs",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = "gama-local XML, a field file, a workbook, or a network's study file"
    parser.add_argument("first", metavar="FIRST", help=f"the earlier epoch: {kinds}")
    parser.add_argument("second", metavar="SECOND", nargs="?", help="the later epoch; a design needs none")
    parser.add_argument("--reference", metavar="A,B,C", help="seek the stable points among these (default: among all)")
    parser.add_argument("--stable", metavar="A,B,C", help="take these as stable, without a search")
    parser.add_argument("--effects", metavar="FILE.toml", help="Type B influences, the instrument and the Earth")
    parser.add_argument("--alpha", metavar="P", help="the significance level of each test (default 0.05)")
    parser.add_argument("--limit", metavar="L", help="also say how likely a displacement is longer, as in 5mm")
    parser.add_argument("--crs", help="flat, local, or the grid that the coordinates are in, such as EPSG:25832")
    parser.add_argument("--design", action="store_true", help="a planned network: what movement would it detect?")


def study(arguments: argparse.Namespace) -> Study:
    second, given = arguments.second, {}
    spec = spec_of_epochs(epoch_at(Path(arguments.first)), None if second is None else epoch_at(Path(second)))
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
        key, *rest = mistake.place or ("",)
        if key in given:
            raise StudyError(mistake.cause, arguments.effects, key, *rest) from None
        if key in ("first", "second") and (path := vars(arguments)[key]):
            raise StudyError(mistake.cause, path, *rest[rest[:1] == [Path(path).name] :]) from None
        raise
