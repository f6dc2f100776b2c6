"""A deformation study from networks or from a table of coordinates by date, without a study file."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from ...core.dates import iso
from ...core.mistakes import StudyError, at, named, quoted
from ...core.remedies import GIVE_DATES
from ...quantities.rounding import counted
from ...readers.field.formats import is_field_file
from ...readers.network import dated_table
from ...readers.network.embedding import embedded_table
from ...readers.study_tables import Tables
from ...readers.tables.cells import is_workbook
from ...readers.tables.dates import date_in_name, read_date
from ...readers.text import read_bytes
from ..kinds.deformation import EPOCHS, epoch_at, epoch_of_study, name_of_epoch
from ..kinds.epochs import MOST_EPOCHS
from ..scenarios import Way
from ..study import Study


def _epoch(source: object, key: str) -> Tables:
    if isinstance(source, str | PathLike):
        return epoch_at(Path(source))
    with at(key):
        if not isinstance(source, Study):
            raise StudyError(f"expected a file's path or a network's Study, not {quoted(source)}.")
        return epoch_of_study(source.spec)


def _table(source: Any) -> Tables | None:
    """None for what is to be taken as a network."""
    if not isinstance(source, str | PathLike):
        is_table = hasattr(source, "reset_index") or isinstance(source, list | Mapping)
        return embedded_table(dated_table.KEY, source) if is_table else None
    if (suffix := Path(source).suffix.lower()) in (".gkf", ".xml", ".toml"):
        return None
    with at(fspath(source)):
        data = read_bytes(Path(source))
    entry = dated_table.held(fspath(source), data)
    # Text that is neither XML nor a field file cannot be a network, so the table's reader may say what it lacks.
    is_network = (
        is_workbook(data) or entry["text"].lstrip().startswith("<") or is_field_file(entry["name"], entry["text"])
    )
    return entry if suffix in (".csv", ".tsv") or not is_network or dated_table.is_by_date(entry) else None


def _dates(given: Iterable[object] | None, names: list[str]) -> list[str]:
    if given is None:
        dates = list(map(date_in_name, names))
        if undated := [name for name, date in zip(names, dates, strict=True) if not date]:
            raise StudyError(f"there is no date such as 2024-05-06 in the name of {named(undated)}. {GIVE_DATES}.")
    else:
        with at("dates"):
            dates = [iso(read_date(date)) for date in (given.split(",") if isinstance(given, str) else given)]
            if len(dates) != len(names):
                raise StudyError(f"there are {counted(len(dates), 'date')} for {counted(len(names), 'epoch')}.")
    if twice := [name for name, date in zip(names, dates, strict=True) if dates.count(date) > 1]:
        raise StudyError(f"epochs have the same date: {named(twice)}. Give dates with times, as in 2024-05-06T14:30.")
    return dates


def spec_of_sources(
    sources: Sequence[Any], dates: Iterable[object] | None = None, *, needs_dates: bool = False
) -> tuple[Tables, list[Way]]:
    """The study, and the key at which it holds each source. Two epochs are dated only where that is asked."""
    head = {"format": 1, "kind": "deformation"}
    if len(sources) == 1 and (entry := _table(sources[0])):
        if dates is not None:
            raise StudyError("a table has its own dates.", "dates")
        return head | {"title": Path(entry["name"]).stem, dated_table.KEY: entry}, [(dated_table.KEY,)]
    if len(sources) > MOST_EPOCHS:
        raise StudyError(f"there are {len(sources):,} epochs; the limit is {MOST_EPOCHS}.")
    called = [*EPOCHS, *(f"epoch {k + 1}" for k in range(2, len(sources)))]
    epochs = [_epoch(source, key) for source, key in zip(sources, called, strict=False)]
    titles = list(dict.fromkeys(str(epoch["title"]) for epoch in epochs if epoch.get("title")))
    if len(epochs) == 1 or (len(epochs) == 2 and dates is None and not needs_dates):
        spec = head | {"title": " and ".join(titles)} | dict(zip(EPOCHS, epochs, strict=False))
        return spec, [(key,) for key in EPOCHS[: len(epochs)]]
    names = [
        Path(source).name if isinstance(source, str | PathLike) else name_of_epoch(epoch) + str(epoch.get("title", ""))
        for source, epoch in zip(sources, epochs, strict=True)
    ]
    keys = _dates(dates, names)
    by_date = dict(sorted(zip(keys, epochs, strict=True), key=lambda pair: pair[0]))
    ends = dict.fromkeys(str(by_date[key].get("title") or key) for key in (min(keys), max(keys)))
    return head | {"title": " to ".join(ends), "epochs": by_date}, [("epochs", key) for key in keys]


def compare(
    first: Any,
    second: Study | str | PathLike[str] | None = None,
    *more: Study | str | PathLike[str],
    reference: Sequence[str] | None = None,
    stable: Sequence[str] | None = None,
    effects: Mapping[str, Any] | None = None,
    significance: float | None = None,
    limit: str | None = None,
    design: bool = False,
    title: str = "",
    dates: Iterable[object] | None = None,
    until: object = None,
    annual: bool = False,
    sigma: str | None = None,
) -> Study:
    """The study of what has moved, and how fast. `Study.replace` sets any other key of a study file.

    Parameters
    ----------
    first, second, more : Study or path
        A network, or any one file that holds one. A `design` needs no `second`. Alone, `first` may be a list of
        these, or a table of coordinates by date: a path, a pandas table or a list of rows.
    reference : list of str
        The points among which the stable ones are searched. Without it, all are.
    stable : list of str
        The points to take as stable, in place of that search.
    effects : dict
        Type B influences on all epochs, as in `network`.
    significance : float
        Of the tests, such as 0.05.
    limit : str
        Of a displacement, with its unit, such as "5 mm".
    design : bool
        Take `first` as a plan, and find the displacements that it could detect.
    title : str
        For tables and reports.
    dates : list of date or str
        One for each epoch. Without it, three epochs or more take the dates in their files' names.
    until : date or str
        The date of a forecast.
    annual : bool
        Fit a yearly wave beside each trend.
    sigma : str
        For a table's coordinates that have no σ of their own, such as "1 mm".

    Returns
    -------
    Study
        Its outputs, such as "P.dz", are in metres. With dates it has velocities too, such as "P.vz" in m/yr.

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
    sources = [first, *(() if second is None and not more else (second,)), *more]
    if len(sources) == 1 and isinstance(first, list | tuple) and not any(isinstance(one, Mapping) for one in first):
        sources = list(first)
    if not sources:
        raise StudyError("the list of epochs is empty.")
    spec, _ = spec_of_sources(sources, dates, needs_dates=until is not None or annual)
    given = {"reference": reference, "stable": stable, "effects": effects, "significance": significance, "limit": limit}
    given |= {
        "until": None if until is None else str(until).removesuffix(" 00:00:00"),
        "annual": annual or None,
        "sigma": sigma,
    }
    return Study(spec | given | {"design": design or None, "title": title or spec["title"]}, None)
