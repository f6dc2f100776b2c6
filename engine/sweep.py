"""One study, run with one change after another. All runs share their random draws, so a curve through them is smooth."""

from collections.abc import Mapping, Sequence
from typing import Any

from tribrach.engine.result import Result
from tribrach.engine.settings import Settings
from tribrach.engine.spec import Key
from tribrach.engine.study import Study
from tribrach.engine.work import Work, stage


def results(study: Study, points: Sequence[Mapping[Key, Any]], settings: Settings) -> Work[list[Result]]:
    """A result for each of `points`, which are changes as `Study.replace` takes them."""
    found = []
    for k, changes in enumerate(points):
        found.append((yield from stage(study.replace(changes).steps(settings), k / len(points), (k + 1) / len(points))))
    return found
