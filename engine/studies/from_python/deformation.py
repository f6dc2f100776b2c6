"""A deformation study from two networks, without a study file."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from ...core.mistakes import StudyError, at, quoted
from ..kinds.deformation import epoch_at, epoch_of_study
from ..study import Study


def _epoch(source: object, key: str) -> dict[str, Any]:
    if isinstance(source, str | PathLike):
        return epoch_at(Path(source))
    with at(key):
        if not isinstance(source, Study):
            raise StudyError(f"expected a file's path or a network's Study, not {quoted(source)}.")
        return epoch_of_study(source.spec)


def spec_of_epochs(first: Mapping[str, Any], second: Mapping[str, Any] | None) -> dict[str, Any]:
    epochs = {"first": first} | ({"second": second} if second else {})
    titles = dict.fromkeys(str(epoch["title"]) for epoch in epochs.values() if epoch.get("title"))
    return {"format": 1, "kind": "deformation", "title": " and ".join(titles), **epochs}


def compare(
    first: Study | str | PathLike[str],
    second: Study | str | PathLike[str] | None = None,
    *,
    reference: Sequence[str] | None = None,
    stable: Sequence[str] | None = None,
    effects: Mapping[str, Any] | None = None,
    significance: float | None = None,
    limit: str | None = None,
    design: bool = False,
    title: str = "",
) -> Study:
    """A deformation study. Each epoch is a network's Study, or the path of any one file that holds a network.

    The other arguments are as in a study file, and `Study.replace` sets any other key. A `design` needs no `second`.
    """
    spec = spec_of_epochs(_epoch(first, "first"), None if second is None else _epoch(second, "second"))
    given = {"reference": reference, "stable": stable, "effects": effects, "significance": significance, "limit": limit}
    return Study(spec | given | {"design": design or None, "title": title or spec["title"]}, None)
