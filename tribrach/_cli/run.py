"""tribrach run STUDY"""

import argparse

from tribrach._cli import network_exports
from tribrach._cli.network_exports import exports as exports
from tribrach._cli.network_exports import targets as targets
from tribrach.engine.core.mistakes import at
from tribrach.engine.studies.loading import load
from tribrach.engine.studies.study import Study


def add_study(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY", help="a study file, or the name of an example")
    parser.add_argument("--scenario", metavar="NAME", help="one of the study's scenarios")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study(parser)
    network_exports.add_arguments(parser)


def study(arguments: argparse.Namespace) -> Study:
    loaded = load(arguments.study)
    with at(arguments.study):
        return loaded if arguments.scenario is None else loaded.scenario(arguments.scenario)
