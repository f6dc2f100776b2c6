"""How a study is run: the keys of its [run] table, which the arguments of a run override."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal

from ..core.mistakes import StudyError, at, choice, flag, quoted, table, whole_number
from ..kernels.draws import Sampler
from ..quantities.error_vector import Errors
from ..quantities.numbers import number
from ..quantities.sequences import MOST_ERRORS

FEWEST_TRIALS = 10
MOST_TRIALS = 10**10
SAMPLINGS = ("random", "quasi")


@dataclass(frozen=True)
class Settings:
    trials: int | Literal["auto"] | None = None  # None leaves it to the size of the model
    seed: int = 1
    coverage: float = 0.95
    digits: int = 2  # significant digits of a sigma: for "auto", for the verdict and in tables
    sobol: bool = False
    sampling: str = "random"

    def trials_for(self, errors: int) -> int | Literal["auto"]:
        """The trials for a model that draws this many errors in each."""
        return self.trials or (1_000_000 if errors <= 100 else 100_000 if errors <= 1000 else 10_000)

    def sampler(self, errors: Errors, *, systematic: bool = True) -> Sampler:
        """What draws the trials of a run."""
        return errors.sampler(self.seed, systematic=systematic, sampling=self.sampling)

    def sampling_for(self, errors: Errors) -> str:
        """How these errors are really drawn."""
        return self.sampling if errors.size <= MOST_ERRORS else "random"

    def trials_word(self, errors: Errors) -> str:
        return "quasi-random trials" if self.sampling_for(errors) == "quasi" else "trials"

    def warnings(self, errors: Errors) -> list[str]:
        if self.sampling_for(errors) == self.sampling:
            return []
        return [
            f"Quasi-random sampling serves up to {MOST_ERRORS:,} errors, and this study has {errors.size:,}. "
            "The trials were drawn at random."
        ]


def read_settings(entries: Mapping[str, Any]) -> Settings:
    checked: dict[str, Any] = {}
    for key, value in table(entries, [field.name for field in fields(Settings)]).items():
        with at(key):
            checked[key] = _CHECKS[key](value)
    return Settings(**checked)


def _trials(value: object) -> int | str:
    if isinstance(value, str) and value != "auto":
        raise StudyError(f"expected a whole number or 'auto', not {quoted(value)}.")
    return "auto" if isinstance(value, str) else whole_number(value, FEWEST_TRIALS, MOST_TRIALS)


def _coverage(value: object) -> float:
    share = number(value)
    if not 0.01 <= share <= 0.999999:
        hint = f" For {share:g} % write {share / 100:g}." if 1 < share < 100 else ""
        raise StudyError(f"a coverage probability lies between 0.01 and 0.999999, not at {share:g}.{hint}")
    return share


_CHECKS: dict[str, Any] = {
    "trials": _trials,
    "seed": lambda value: whole_number(value, 0, 2**63 - 1),
    "coverage": _coverage,
    "digits": lambda value: whole_number(value, 1, 6),
    "sobol": flag,
    "sampling": lambda value: choice(value, SAMPLINGS, "sampling"),
}
