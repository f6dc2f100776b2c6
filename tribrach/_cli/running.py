"""What the commands that run a study share: their flags, the progress bar and the output."""

import argparse
import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from tribrach.engine.mistakes import StudyError, at
from tribrach.engine.numbers import number
from tribrach.engine.summary import as_text


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags = parser.add_argument_group("running")
    flags.add_argument("--trials", metavar="N|auto", help="Monte Carlo trials; auto runs until the digits have settled")
    flags.add_argument("--digits", metavar="N", help="significant digits of a sigma (default 2)")
    flags.add_argument("--seed", metavar="N", help="of the random numbers (default 1)")
    flags.add_argument("--threads", metavar="N", help="default: all cores; the digits do not depend on it")
    flags.add_argument("--coverage", metavar="P", help="the probability that an interval holds (default 0.95)")
    flags.add_argument("--json", action="store_true", help="print every digit, as JSON")


def settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags as arguments of `Study.run`."""
    given = {}
    for name in ("trials", "digits", "seed", "threads", "coverage"):
        if (text := getattr(arguments, name)) is not None:
            with at(f"--{name}"):
                digits = text.replace("_", "")
                is_whole = digits.isascii() and digits.isdigit() and len(digits) < 30
                given[name] = text if text == "auto" else int(digits) if is_whole else number(text)
    return given


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """Shows the share done on standard error, if that is a terminal and the work takes more than a second."""
    due, shown = time.monotonic() + 1, False

    def show(done: float) -> None:
        nonlocal due, shown
        if time.monotonic() > due and sys.stderr.isatty():
            due, shown = time.monotonic() + 0.1, True
            print(f"\r[{'#' * round(40 * done):-<40}] {done:4.0%}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if shown:
            print(f"\r{'':48}\r", end="", file=sys.stderr, flush=True)


def execute(command: ModuleType, arguments: argparse.Namespace) -> None:
    given = settings(arguments)
    study = command.study(arguments)
    try:
        with progress_bar() as progress:
            result = study.run(**given, progress=progress)
    except StudyError as mistake:
        if mistake.place[:1] and mistake.place[0] in given:
            raise StudyError(mistake.cause, f"--{mistake.place[0]}") from None
        raise
    if arguments.json:
        print(json.dumps(result.to_dict(), allow_nan=False))
    else:
        print(as_text(result, command.describe(result)))
