"""The flags that correct what a table's column is taken for, and its unit."""

import argparse
import re

from tribrach.engine.core.mistakes import StudyError, quoted

_PAIRS = {"columns": ("ROLE=COLUMN", r",(?=\s*[\w.]+\s*=)"), "units": ("COLUMN=UNIT", r",(?=[^,=]+=)")}


def add_arguments(parser: argparse.ArgumentParser, columns: str, units: str) -> None:
    """`columns` and `units` are examples."""
    parser.add_argument(
        "--columns", metavar="ROLE=COLUMN,...", action="append", help=f"by heading or number, as in {columns}"
    )
    parser.add_argument("--units", metavar="COLUMN=UNIT,...", action="append", help=f"as in {units}")


def chosen(arguments: argparse.Namespace) -> dict[str, dict[str, str]]:
    """The tables `columns` and `units`, as far as they are given."""
    found: dict[str, dict[str, str]] = {}
    for flag, (form, separator) in _PAIRS.items():
        for pair in (pair for given in getattr(arguments, flag) or () for pair in re.split(separator, given)):
            key, equals, value = pair.partition("=")
            if not equals:
                raise StudyError(f"expected {form}, not {quoted(pair)}.", f"--{flag}")
            found.setdefault(flag, {})[key.strip()] = value.strip()
    return found
