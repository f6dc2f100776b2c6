"""What a stage can see of those before it."""

from collections.abc import Collection

import numpy as np

from ....core.arrays import Ints
from ....core.mistakes import StudyError, named, quoted, suggestion
from ....models.stages.chain import Chain


class Earlier:
    """`constants` are lengths in m, such as a fixed point's coordinates. `series` are outputs that it cannot take."""

    def __init__(self, chain: Chain, constants: dict[str, float], series: Collection[str]) -> None:
        self.chain, self.constants, self._series = chain, constants, series
        self.rows = {output.name: row for row, output in enumerate(chain.outputs)}
        self.sources = {source.name for source in chain.errors.sources}
        self.names = [*self.rows, *constants]

    def known(self, name: str, own: Collection[str] = ()) -> str:
        """`name`, if it is an earlier output or a constant. The stage's `own` names only serve as hints."""
        if name in self.rows or name in self.constants:
            return name
        if parts := [known for known in self.names if known.rpartition(".")[0] == name]:
            raise StudyError(f"{quoted(name)} is no single number. It has {named(parts, 6)}.")
        point = name.rpartition(".")[0]
        if point and (parts := [known for known in self.names if known.rpartition(".")[0] == point]):
            raise StudyError(f"there is no {quoted(name)}. {quoted(point)} has {named(parts, 8)}.")
        if name in self.sources:
            raise StudyError(f"{quoted(name)} is an earlier input, and a stage sees only outputs. Make it one.")
        hint = suggestion(name, [*self.names, *own])
        raise StudyError(f"no earlier stage has {quoted(name)}, and it is no input of this one.{hint}")

    def rows_of(self, names: list[str]) -> Ints:
        for name in names:
            if name in self._series:
                raise StudyError(
                    f"{quoted(name)} is a series, which this stage cannot take. "
                    "Where it is made, give its mean, its min or one epoch as an output."
                )
            if not np.isfinite(self.chain.outputs[self.rows[name]].value):
                raise StudyError(f"{quoted(name)} has no finite value, so nothing can be built on it.")
        return np.array([self.rows[name] for name in names], np.int64)
