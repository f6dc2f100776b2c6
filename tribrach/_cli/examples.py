"""tribrach examples"""

import argparse

from tribrach.engine.studies.loading import example_names, example_tables


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Run one with 'tribrach run NAME', or open it with 'tribrach NAME'."


def execute(arguments: argparse.Namespace) -> None:
    names = example_names()
    for name in names:
        print(name.ljust(max(map(len, names)) + 2) + example_tables(name)["title"])
