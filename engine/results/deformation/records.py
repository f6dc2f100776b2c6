"""What a comparison adds to a result, in m, under the keys that --json prints. docs/deformation.md describes them."""

from dataclasses import dataclass
from typing import NotRequired, TypeAlias, TypedDict

from ...models.deformation.model import Deformation
from ...models.least_squares import Tested
from ...models.stages.chain import first_of
from ...quantities.ellipses import EllipseEntry
from ..details import Details
from ..findings import Findings


class TestEntry(TypedDict):
    verdict: NotRequired[str]  # a plan has no verdict and no statistic
    statistic: NotRequired[float]
    limit: float
    dof: int
    ellipse: NotRequired[EllipseEntry]


class FuzzyTest(TypedDict):
    verdict: str
    range: list[float]


class PointEntry(TypedDict):
    classical: TestEntry
    mc: TestEntry
    detectable: float
    length: NotRequired[float]
    fuzzy: NotRequired[FuzzyTest]
    exceeds: NotRequired[float]


Points: TypeAlias = dict[str, PointEntry]


def test_by(entry: PointEntry, method: str) -> TestEntry:
    return entry["classical"] if method == "classical" else entry["mc"]


class Congruence(TypedDict):
    statistic: float
    dof: int
    limit: float
    passed: bool


class Step(Congruence):
    removed: list[str]
    size: int


class EpochEntry(Tested):
    points: int
    suspects: int


class Comparison(TypedDict):
    stable: list[str]
    congruent: bool | None
    significance: float
    axes: str
    motions: list[str]
    epochs: list[EpochEntry]
    search: list[Step]
    rivals: list[dict[str, object]]
    points: Points
    any_moved: NotRequired[bool]
    limit: NotRequired[float]
    design: NotRequired[bool]


@dataclass(frozen=True, kw_only=True)
class DeformationDetails(Details):
    deformation: Comparison


def comparison_of(result: Findings) -> Comparison:
    assert isinstance(result.details, DeformationDetails)
    return result.details.deformation


def model_of(result: Findings) -> Deformation:
    model = first_of(result.analysis.model)
    assert isinstance(model, Deformation)
    return model
