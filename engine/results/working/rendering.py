"""Steps as HTML and as plain text."""

from collections.abc import Sequence
from dataclasses import dataclass

from .steps import Step


@dataclass(frozen=True, repr=False)
class Working:
    steps: Sequence[Step]

    def __repr__(self) -> str:
        return "\n\n".join(self.steps)
