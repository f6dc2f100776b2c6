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
    """The study of what has moved between two epochs. `Study.replace` sets any other key of a study file.

    Parameters
    ----------
    first, second : Study or path
        A network, or any one file that holds one. A `design` needs no `second`.
    reference : list of str
        The points among which the stable ones are searched. Without it, all are.
    stable : list of str
        The points to take as stable, in place of that search.
    effects : dict
        Type B influences on both epochs, as in `network`.
    significance : float
        Of the tests, such as 0.05.
    limit : str
        Of a displacement, with its unit, such as "5 mm".
    design : bool
        Take `first` as a plan, and find the displacements that it could detect.
    title : str
        For tables and reports.

    Returns
    -------
    Study
        Its outputs, such as "P.dz", are in metres.

    Examples
    --------
    >>> def epoch(*rises):
    ...     points = [{"name": name, "z": 0.0, "fix": "yes" if name == "A" else ""} for name in "ABP"]
    ...     lines = zip(("AB", "BP", "PA"), rises, strict=True)
    ...     rows = [{"from": a, "to": b, "dh [m]": dh, "sigma [mm]": 0.5} for (a, b), dh in lines]
    ...     return tribrach.network(points, rows)
    >>> study = tribrach.compare(epoch(1.0, 1.0, -2.0), epoch(1.0, 0.99, -1.99), stable=["A", "B"])
    >>> round(study.run(1000).outputs["P.dz"]["value"], 4)
    -0.01
    """
    spec = spec_of_epochs(_epoch(first, "first"), None if second is None else _epoch(second, "second"))
    given = {"reference": reference, "stable": stable, "effects": effects, "significance": significance, "limit": limit}
    return Study(spec | given | {"design": design or None, "title": title or spec["title"]}, None)
