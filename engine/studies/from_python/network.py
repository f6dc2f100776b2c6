"""A network study from two tables, without a study file."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...readers.network.embedding import spec_of_tables
from ..study import Study


def network(
    points: Any,
    observations: Any,
    *,
    effects: Mapping[str, Any] | None = None,
    ties: Sequence[Sequence[str]] | None = None,
    axes: str | None = None,
    title: str = "",
) -> Study:
    """A network study. Each table is a file's path, a pandas table, a list of rows as dicts, or a dict of columns.

    `effects`, `ties` and `axes` are as in a study file. `Study.replace` sets any other key.
    """
    return Study(spec_of_tables(points, observations, effects=effects, ties=ties, axes=axes, title=title or None), None)
