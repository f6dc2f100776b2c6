"""All that a method may ask of a model. Every number here is in SI units, and angles are in radians."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypeGuard, runtime_checkable

import numpy as np

from ..core.arrays import Floats
from ..core.work import Work
from ..kernels.draws import Sampler
from ..quantities.error_vector import Errors
from ..quantities.units import Unit


@dataclass(frozen=True)
class Output:
    name: str
    value: float  # with every error at zero; NaN if there is none
    unit: Unit  # the unit to report in
    circular: bool = False  # trials are brought within half a turn of the value
    resolution: float = 0.0  # a spread below this is rounding noise
    point: str = ""  # whose coordinate or displacement it is; of a tie, its end
    axis: str = ""  # "x", "y" or "z"; a tie also has its "distance"
    start: str = ""  # the point at which a tie starts

    @property
    def subject(self) -> str:
        """The name of its point or its tie. Other outputs have none."""
        return f"{self.start}->{self.point}" if self.start else self.point


@dataclass(frozen=True)
class Curvature:
    """Higher derivatives of each output, summed against the errors' covariance Σ. One entry per output."""

    trace: Floats  # tr(HΣ)
    square: Floats  # tr(HΣHΣ)
    third: Floats  # Σ f_i f_jkl Σ_ij Σ_kl


@runtime_checkable
class LargeJacobian(Protocol):
    """Too large to hold, but it can be indexed like an array. Its errors are independent, and none has a dof."""

    def variances(self) -> Floats:
        """Each source's part of each output's variance: sources × outputs."""

    def __matmul__(self, errors: Floats) -> Floats: ...


def is_large(jacobian: object) -> TypeGuard[LargeJacobian]:
    """Far quicker than `isinstance` with a protocol."""
    return not isinstance(jacobian, np.ndarray)


@dataclass(frozen=True)
class Derivatives:
    """The model expanded about the errors' expectation, which is zero unless a fuzzy interval is lopsided."""

    centre: Floats  # the outputs there
    jacobian: Floats  # outputs × errors; NaN where a derivative does not exist. It may be a LargeJacobian
    curvature: Curvature | None = None  # None leaves VPL II and the GUM's higher-order form out


class Model(Protocol):
    """A map from a vector of errors to outputs."""

    @property
    def errors(self) -> Errors: ...

    @property
    def outputs(self) -> Sequence[Output]: ...

    @property
    def cost(self) -> float:
        """Roughly the nanoseconds that one trial takes on one core. It only sizes the steps of a run."""

    def simulate(self, sampler: Sampler, first: int, count: int) -> Floats:
        """Trials `first` to `first + count`, as a new C-ordered array of outputs × count; NaN where one failed.

        Both numbers are multiples of 64. A trial's result depends on its number and the sampler alone.
        """

    def evaluate(self, errors: Floats) -> Floats:
        """The exact outputs for given errors: errors × k in, outputs × k out."""

    def derivatives(self) -> Derivatives | None:
        """None for a model that is not smooth, such as a least-absolute-residuals fit."""


@dataclass(frozen=True)
class Ranges:
    """The least and greatest value of each output over each box of errors: outputs × boxes, infinite if unbounded."""

    low: Floats
    high: Floats
    warnings: list[str]


@runtime_checkable
class Bounded(Protocol):
    """A model that can prove its range. For any other, the fuzzy method searches from corners."""

    def ranges(self, low: Floats, high: Floats) -> Work[Ranges]:
        """`low` and `high` are errors × boxes."""
