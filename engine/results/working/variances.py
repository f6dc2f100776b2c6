"""The working of a result."""

from ..findings import Findings
from .steps import Step


def variance_steps(result: Findings, name: str) -> list[Step]:
    return []
