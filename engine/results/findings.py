"""What a run has found, before any of it is put into tables."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from ..core.mistakes import choice
from ..methods.analysis import Analysis
from . import json_entries
from .warnings import marked_warnings


class _Outputs(Mapping[str, dict[str, Any]]):
    """Makes an output's entry when it is first asked for. A page shows one of a network's thousands."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self.rows = {output.name: k for k, output in enumerate(analysis.model.outputs)}
        self._made: dict[str, dict[str, Any]] = {}

    def __getitem__(self, name: str) -> dict[str, Any]:
        if name not in self._made:
            self._made[name] = json_entries.output_entry(self._analysis, self.rows[name])
        return self._made[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return repr(dict(self))


class Findings:
    def __init__(self, study: Any, analysis: Analysis) -> None:
        self.study = study  # a Study; this layer reads only its title, kind and notes
        self.analysis = analysis
        self.outputs = _Outputs(analysis)  # by name, each as in the JSON
        self.trials = analysis.mc.trials

    @cached_property
    def marked_warnings(self) -> list[str]:
        """Each knows its gravity; see core/gravity.py."""
        return list(dict.fromkeys(self.study.notes + marked_warnings(self.analysis)))

    @cached_property
    def warnings(self) -> list[str]:
        return list(map(str, self.marked_warnings))

    def row(self, name: str) -> int:
        return self.outputs.rows[choice(name, self.outputs.rows, "output")]
