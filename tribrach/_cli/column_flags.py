"""The flags that correct what a table's column is taken for, and its unit."""

import argparse
import re

from tribrach.engine.core.mistakes import StudyError, quoted

_BEFORE_NAME = r",(?=\s*[\w.]+\s*=)"
_PAIRS = {"columns": ("ROLE=COLUMN", _BEFORE_NAME), "units": ("COLUMN=UNIT", r",(?=[^,=]+=)")}


def add_arguments(parser: argparse.ArgumentParser, columns: str, units: str) -> None:
    """`columns` and `units` are examples."""
    parser.add_argument(
        "--columns", metavar="ROLE=COLUMN,...", action="append", help=f"by heading or number, as in {columns}"
    )
    parser.add_argument("--units", metavar="COLUMN=UNIT,...", action="append", help=f"as in {units}")


def pairs(texts: list[str] | None, flag: str, form: str, separator: str = _BEFORE_NAME) -> dict[str, str]:
    """From a flag that is given once or more, each time with KEY=VALUE,KEY=VALUE."""
    found = {}
    for pair in (pair for given in texts or () for pair in re.split(separator, given)):
        key, equals, value = pair.partition("=")
        if not equals:
            raise StudyError(f"expected {form}, not {quoted(pair)}.", flag)
        found[key.strip()] = value.strip()
    return found


def chosen(arguments: argparse.Namespace) -> dict[str, dict[str, str]]:
    """The tables `columns` and `units`, as far as they are given."""
    found = {key: pairs(getattr(arguments, key), f"--{key}", *form) for key, form in _PAIRS.items()}
    return {key: table for key, table in found.items() if table}
