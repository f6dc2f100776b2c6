"""What a run has found, before any of it is put into tables."""

from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from functools import cached_property
from typing import Protocol, Self

from ..core.mistakes import choice
from ..methods.analysis import Analysis
from ..methods.protocol import Model, Output
from ..methods.settings import Settings
from ..readers.study_tables import Tables
from .conformance import Conformance, conformance_of
from .details import Details
from .entries import OutputEntry
from .json_entries import output_entry
from .warnings import marked_warnings


class Stated(Protocol):
    """What a result needs to know of its study."""

    kind: str
    title: str
    notes: list[str]
    spec: Tables
    model: Model
    settings: Settings

    def label(self, name: str) -> str: ...

    def spoken(self, name: str) -> str: ...


class _Outputs(Mapping[str, OutputEntry]):
    """Makes an output's entry when it is first asked for. A page shows one of a network's thousands."""

    def __init__(self, analysis: Analysis, details: Details) -> None:
        self._analysis, self._details = analysis, details
        self.rows = {output.name: k for k, output in enumerate(analysis.model.outputs)}
        self._made: dict[str, OutputEntry] = {}

    def __getitem__(self, name: str) -> OutputEntry:
        if name not in self._made:
            self._made[name] = output_entry(self._analysis, self._details, self.rows[name])
        return self._made[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return repr(dict(self))


class Findings:
    def __init__(self, study: Stated, analysis: Analysis, details: Details) -> None:
        self.study, self.analysis, self.details = study, analysis, details
        self.outputs = _Outputs(analysis, details)  # by name, each as in the JSON
        self.trials, self.settings = analysis.mc.trials, analysis.settings

    @cached_property
    def marked_warnings(self) -> list[str]:
        """Each knows its gravity; see core/gravity.py."""
        return list(dict.fromkeys(self.study.notes + marked_warnings(self.analysis, self.details)))

    @cached_property
    def warnings(self) -> list[str]:
        return list(map(str, self.marked_warnings))

    @cached_property
    def conformance(self) -> dict[str, Conformance]:
        """Of each output that has limits."""
        rows = {self.analysis.model.outputs[row].name: row for row in self.analysis.limits}
        shown = (name for name in rows if name in self.outputs.rows)
        return {name: conformance_of(self.analysis, self.details, rows[name]) for name in shown}

    def only(self, names: Iterable[str]) -> Self:
        """The same result, which lists no other outputs."""
        part = copy(self)
        for cached in ("leading", "conformance", "subjects"):
            vars(part).pop(cached, None)
        part.outputs = _Outputs(self.analysis, self.details)
        part.outputs.rows = {name: self.outputs.rows[name] for name in names}
        return part

    def row(self, name: str) -> int:
        return self.outputs.rows[choice(name, self.outputs.rows, "output")]

    def as_written(self, name: str) -> OutputEntry:
        """An output's entry for tables and sentences, in the units of the user's file."""
        return self.details.written.entry(self.outputs[name])

    def output(self, name: str) -> Output:
        return self.analysis.model.outputs[self.row(name)]

    @cached_property
    def subjects(self) -> dict[str, dict[str, str]]:
        """For each point and each tie, the names of its outputs by their axes."""
        found: dict[str, dict[str, str]] = {}
        for output in self.analysis.model.outputs:
            if output.subject:
                found.setdefault(output.subject, {})[output.axis] = output.name
        return found

    def law_fails(self, name: str) -> bool:
        """Whether the first-order law fails against Monte Carlo for an output."""
        return bool((verdicts := self.analysis.verdicts) and verdicts[self.row(name)].fails)
