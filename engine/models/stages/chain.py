"""A study and its stages as one model. All in SI units.

Its errors are those of the first study and then those of each stage, and its outputs follow in the same order. So the
first study's rows and errors keep their numbers, and its trials their digits.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ...core.angles import wrapped
from ...core.arrays import Floats, Ints
from ...core.mistakes import StudyError
from ...core.work import Work
from ...kernels.draws import Sampler
from ...kernels.jit import aligned
from ...methods import corners
from ...methods.protocol import Bounded, Curvature, Derivatives, Model, Output, Ranges, is_large
from ...quantities.error_vector import Errors, joined, part_of
from ..fit.curvature import curvature
from .stacked import Stacked

MOST_DERIVATIVES = 200_000_000  # outputs × errors


class Slopes(NamedTuple):
    """A stage, linearised where its own errors have their expectation."""

    centre: Floats
    by_taken: Floats  # outputs × the earlier outputs that it takes
    by_errors: Floats  # outputs × its own errors


class Stage(Protocol):
    """`moves` say how far each output that it takes lies from its value, with a column for each trial."""

    @property
    def takes(self) -> Ints:
        """The rows of those outputs."""

    @property
    def errors(self) -> Errors: ...

    @property
    def outputs(self) -> Sequence[Output]: ...

    @property
    def cost(self) -> float: ...

    def simulate(self, moves: Floats, sampler: Sampler, first: int, count: int) -> Floats: ...

    def evaluate(self, moves: Floats, errors: Floats) -> Floats: ...

    def slopes(self, moves: Floats) -> Slopes:
        """`moves` is one column."""


class Placed(NamedTuple):
    name: str  # it stands before the names of the stage's outputs and sources, unless it is empty
    stage: Stage
    rows: slice  # of its outputs among the chain's
    errors: slice


def within(stage: str, name: str) -> str:
    return f"{stage}.{name}" if stage and name else name


def _errors_within(stage: str, errors: Errors) -> Errors:
    if not stage:
        return errors
    sources = [replace(s, name=within(stage, s.name), together=within(stage, s.together)) for s in errors.sources]
    return Errors(sources, errors.correlations)


class Chain:
    def __init__(self, first: Model, stages: Sequence[tuple[str, Stage]] = ()) -> None:
        self.first, self.stages = first, list[Placed]()
        self.outputs, self._rows, size = list(first.outputs), len(first.outputs), first.errors.size
        for name, stage in stages:
            rows = slice(len(self.outputs), len(self.outputs) + len(stage.outputs))
            self.stages.append(Placed(name, stage, rows, slice(size, size := size + stage.errors.size)))
            self.outputs += [replace(output, name=within(name, output.name)) for output in stage.outputs]
        self.errors = joined([first.errors, *(_errors_within(name, stage.errors) for name, stage in stages)])
        self._values = np.array([output.value for output in self.outputs])
        self._circular = np.array([output.circular for output in self.outputs])

    def then(self, name: str, stage: Stage) -> "Chain":
        return Chain(self.first, [*((placed.name, placed.stage) for placed in self.stages), (name, stage)])

    @property
    def cost(self) -> float:
        return self.first.cost + sum(placed.stage.cost for placed in self.stages) + 0.5 * len(self.outputs)

    def moves(self, stage: Stage, block: Floats) -> Floats:
        """Of the outputs that a stage takes. An azimuth that crosses north has moved by little."""
        moves = block[stage.takes] - self._values[stage.takes, None]
        if (circular := self._circular[stage.takes]).any():
            moves[circular] = wrapped(moves[circular])
        return moves

    def _block_under(self, of_first: Floats) -> Floats:
        block = aligned(len(self.outputs), of_first.shape[1])
        block[: self._rows] = of_first
        return block

    def simulate(self, sampler: Sampler, first: int, count: int) -> Floats:
        block = self._block_under(self.first.simulate(part_of(sampler, slice(self.first.errors.size)), first, count))
        for _, stage, rows, errors in self.stages:
            block[rows] = stage.simulate(self.moves(stage, block), part_of(sampler, errors), first, count)
        return block

    def evaluate(self, errors: Floats) -> Floats:
        block = self._block_under(self.first.evaluate(errors[: self.first.errors.size]))
        for _, stage, rows, part in self.stages:
            block[rows] = stage.evaluate(self.moves(stage, block), errors[part])
        return block

    @cached_property
    def _of_first(self) -> Derivatives | None:
        return self.first.derivatives()

    @cached_property
    def linearised(self) -> tuple[Floats, Floats]:
        """The centre, and by the chain rule the rows of the Jacobian that follow the first study's."""
        assert self._of_first
        centre = np.append(self._of_first.centre, np.zeros(len(self.outputs) - self._rows))
        later = np.zeros((len(self.outputs) - self._rows, self.errors.size))
        for _, stage, rows, errors in self.stages:
            centre[rows], by_taken, by_errors = stage.slopes(self.moves(stage, centre[:, None]))
            taken, place = self._slopes_of(stage.takes, later), slice(rows.start - self._rows, rows.stop - self._rows)
            # An output has no derivative only if one that it really depends on has none.
            missing = (by_taken != 0) @ ~np.isfinite(taken)
            with np.errstate(all="ignore"):
                later[place] = np.where(missing, np.nan, by_taken @ np.where(np.isfinite(taken), taken, 0.0))
            later[place, errors] = by_errors
        return centre, later

    def _slopes_of(self, rows: Ints, later: Floats) -> Floats:
        assert self._of_first
        slopes, are_first = np.zeros((len(rows), self.errors.size)), rows < self._rows
        if are_first.any():
            slopes[are_first, : self.first.errors.size] = self._of_first.jacobian[rows[are_first]]
        slopes[~are_first] = later[rows[~are_first] - self._rows]
        return slopes

    def random_covariance(self, rows: Ints) -> Floats:
        """Of some outputs, to first order and over the random errors alone."""
        if self._of_first:
            slopes = self._slopes_of(rows, self.linearised[1])
            for source in self.errors.sources:
                if source.interval:
                    slopes[:, source.index] = 0.0
            if np.isfinite(root := self.errors.whiten(slopes)).all():
                return root @ root.T
        raise StudyError("its weights are the first-order covariance of what it takes, which does not exist here.")

    @cached_property
    def _derivatives(self) -> Derivatives | None:
        if not (of_first := self._of_first):
            return None
        (centre, later), errors = self.linearised, self.errors
        is_plain = not errors.groups and all(source.dof == np.inf for source in errors.sources)
        if is_large(of_first.jacobian) and is_plain:
            return Derivatives(centre, Stacked(of_first.jacobian, later, errors))  # type: ignore[arg-type]
        check_size(len(self.outputs), errors.size)
        jacobian = np.zeros((len(self.outputs), errors.size))
        jacobian[: self._rows, : self.first.errors.size], jacobian[self._rows :] = of_first.jacobian, later
        if not (exact := of_first.curvature) or not (found := curvature(self, centre, jacobian)):
            return Derivatives(centre, jacobian)
        parts = zip(vars(exact).values(), vars(found).values(), strict=True)
        return Derivatives(centre, jacobian, Curvature(*(np.append(a, b[self._rows :]) for a, b in parts)))

    def derivatives(self) -> Derivatives | None:
        return self._derivatives

    def ranges(self, low: Floats, high: Floats) -> Work[Ranges]:
        """Searched through the whole chain. The first study keeps the ranges that it can prove."""
        slopes = self._derivatives.jacobian if self._derivatives else None
        if isinstance(slopes, np.ndarray):
            slopes = np.where(self.errors.sigma == 0, 0.0, slopes)
        found = yield from corners.search(self, slopes, low, high)
        if not isinstance(self.first, Bounded):
            return found
        size = self.first.errors.size
        proven = yield from self.first.ranges(low[:size], high[:size])
        found.low[: self._rows], found.high[: self._rows] = proven.low, proven.high
        return Ranges(found.low, found.high, proven.warnings + found.warnings)


def check_size(outputs: int, errors: int) -> None:
    if outputs * errors > MOST_DERIVATIVES:
        raise StudyError(
            f"{outputs:,} outputs times {errors:,} errors exceed the limit of {MOST_DERIVATIVES:,}. A large network "
            "can only come first, and the inputs after it can have no correlations and no degrees of freedom.",
            "then",
        )


def first_of(model: Model) -> Model:
    """The model of the study itself, without its stages."""
    return model.first if isinstance(model, Chain) else model
