"""What a kind of study adds to a result."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import NamedTuple

from ..core.accounts import Account
from ..core.arrays import Floats
from .entries import Extras
from .written import METRIC, Written


class Judgement(NamedTuple):
    """Whether a study keeps the tolerance that it states."""

    holds: bool
    worst_reach: float  # m
    words: str


@dataclass(frozen=True, kw_only=True)
class Details:
    """What shared code reads. The fields that a kind's subclass adds become keys of the JSON, unless they are None."""

    outputs: dict[str, Extras] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    alarm: str = ""  # a sentence on what spoils every figure
    judgement: Judgement | None = None
    truths: Floats | None = None  # better trials, where the run's misjudge the truth: outputs × trials, in SI units
    biased: frozenset[str] = frozenset()  # the outputs whose trials are shifted by a bias that the warnings name
    account: list[Account] = field(default_factory=list)  # of each table that was read
    written: Written = METRIC  # the units of the user's file
    switched_off: dict[str, list[str]] = field(default_factory=dict)  # names, under a marked heading
    further: Callable[[], list[tuple[str, str, float, float]]] = list  # name, unit, value, σ: too many to be outputs
    stages: dict[str, dict[str, object]] = field(default_factory=dict)  # by name: what each adds to the JSON

    def entries(self) -> dict[str, object]:
        added = {one.name: getattr(self, one.name) for one in fields(self)[len(fields(Details)) :]}
        added |= {"account": self.account or None, "stages": self.stages or None}
        return {key: entry for key, entry in added.items() if entry is not None}
