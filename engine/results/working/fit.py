"""The working of a result."""

from ..findings import Findings
from .steps import Step


def fit_steps(result: Findings, name: str) -> list[Step]:
    return []
