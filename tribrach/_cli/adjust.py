"""tribrach adjust FILE [OBSERVATIONS]"""

import argparse
from pathlib import Path
from typing import Any

from tribrach._cli import network_exports, network_files
from tribrach._cli.network_exports import exports as exports
from tribrach._cli.network_exports import targets as targets
from tribrach.engine.core.mistakes import StudyError, at, table, whole_number
from tribrach.engine.models.network.instrument import PARAMETERS
from tribrach.engine.readers.study_tables import replaced
from tribrach.engine.readers.text import decode, read_bytes
from tribrach.engine.readers.toml import parse_toml
from tribrach.engine.studies.kinds.network import SETTINGS
from tribrach.engine.studies.study import FORMAT, Study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    network_files.add_arguments(parser)
    parser.add_argument("--effects", metavar="FILE.toml", help="Type B influences, the instrument and the Earth")
    parser.add_argument("--crs", help="flat, local, or the grid that the coordinates are in, such as EPSG:25832")
    parser.add_argument("--refraction", metavar="K", help="on the round Earth (default 0.13)")
    parser.add_argument("--estimate", metavar="NAMES", help=f"more unknowns, from: {','.join(PARAMETERS)}")
    parser.add_argument("--variance-components", action="store_true", help="weigh each group by its own residuals")
    parser.add_argument("--design", action="store_true", help="a plan: take the observed values from the coordinates")
    parser.add_argument("--tolerance", metavar="LENGTH", help="say which points and ties miss it, such as 5mm")
    parser.add_argument("--advise", action="store_true", help="rank the sights that a plan could gain or lose")
    parser.add_argument("--snoop", action="store_true", help="remove suspect observations one by one")
    parser.add_argument(
        "--reliability", action="store_true", help="simulate snooping: its true limit, and what it finds"
    )
    parser.add_argument("--alpha", metavar="P", help="its significance level (default 0.05)")
    parser.add_argument(
        "--tie", nargs=2, action="append", metavar=("A", "B"), help="also give the vector and distance from A to B"
    )
    network_exports.add_arguments(parser)


def study(arguments: argparse.Namespace) -> Study:
    spec, given = network_files.spec_of(arguments), {}
    if arguments.effects:
        with at(arguments.effects):
            given = read_settings_file(Path(arguments.effects), SETTINGS)
    flags = {key: vars(arguments)[key] for key in ("estimate", "variance_components", "design", "snoop", "reliability")}
    flags |= {"significance": arguments.alpha, "tolerance": arguments.tolerance, "advise": arguments.advise}
    flags |= {f"earth.{key}": vars(arguments)[key] for key in ("crs", "refraction")}
    flags = {key: value for key, value in flags.items() if value not in (None, False)}
    spec |= given
    for key, value in flags.items():
        spec = replaced(spec, key, value)
    if arguments.tie and isinstance(ties := spec.get("ties", []), list):
        spec["ties"] = ties + arguments.tie
    try:
        return Study(spec, None)
    except StudyError as mistake:
        for key in flags:
            if mistake.place[-len(path := tuple(key.split("."))) :] == path:
                flag = path[-1].replace("_", "-").replace("significance", "alpha")
                raise StudyError(mistake.cause, f"--{flag}") from None
        if mistake.place and mistake.place[0] in given and not (mistake.place[0] == "ties" and arguments.tie):
            raise StudyError(mistake.cause, arguments.effects, *mistake.place) from None
        raise


def read_settings_file(path: Path, keys: tuple[str, ...]) -> dict[str, Any]:
    given = dict(table(parse_toml(decode(read_bytes(path))[0]), ("format", *keys)))
    with at("format"):
        whole_number(given.pop("format", FORMAT), FORMAT, FORMAT)
    if not given:
        raise StudyError("the file has no [effects].")
    return given
