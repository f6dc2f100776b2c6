"""Fits and transformations with errors in both frames (Shen et al. 2011; Rofatto et al. 2019)."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tribrach.engine.models.fit.model import Fit

# The readers import this package for its column names, so the functions below import the readers late.

KEYS = (
    *("model", "method", "degree", "distribution", "dof", "beta", "bias_correction"),
    *("points", "further", "columns", "sheet", "read_from", "source", "target"),
)


def embed(spec: Mapping[str, Any], folder: Path | None) -> dict[str, Any]:
    """The study with its points as columns of numbers, in place of files' names or rows."""
    from tribrach.engine.models.fit.files import embed_points

    return embed_points(spec, folder)


def build(spec: Mapping[str, Any], sigma_scale: float = 1.0) -> "Fit":
    from tribrach.engine.models.fit.options import read_fit

    return read_fit(spec, sigma_scale)
