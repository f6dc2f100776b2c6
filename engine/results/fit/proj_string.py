"""A fitted transformation as a PROJ string."""

import math

from ...core.arrays import Floats
from ...core.mistakes import quoted
from ...models.fit.basis import EPSILON
from ...models.fit.equations import FRAMES, Equation
from ...models.fit.model import Fit

_ARCSECONDS = 648_000 / math.pi


def proj_entry(equation: Equation, values: Floats, extent: float) -> dict[str, str]:
    """The string, and its convention in words. `values` are those of a `Solution`, for coordinates up to `extent`."""
    values = values.copy()
    matrix, angles = values[: equation.cells].reshape(equation.targets, -1), values[equation.cells + 1 :]
    for part, size in ((matrix[:, 0], extent), (matrix[:, 1:], abs(matrix[:, 1:]).max()), (angles, 1.0)):
        part[abs(part) <= 4 * EPSILON * size] = 0.0  # rounding noise
    scale = values[equation.cells]
    if equation.name == "affine":
        keys = ("xoff", "s11", "s12", "yoff", "s21", "s22")
        convention = "X = xoff + s11·x + s12·y and Y = yoff + s21·x + s22·y."
        return _entry("affine", dict(zip(keys, matrix.ravel(), strict=True)), "", convention)
    if equation.targets == 2:
        scale = 1.0 if equation.name == "rigid" else scale
        numbers = {"x": matrix[0, 0], "y": matrix[1, 0], "s": scale, "theta": angles[0] * _ARCSECONDS}
        convention = (
            "X = x₀ + s·(x·cos θ + y·sin θ) and Y = y₀ + s·(−x·sin θ + y·cos θ), with θ in arc seconds "
            "and s as a plain factor."
        )
        return _entry("helmert", numbers, "", convention)
    # PROJ's exact position-vector matrix is Rx·Ry·Rz, so its angles are taken anew from the matrix.
    r = matrix[:, 1:] / scale
    rz, ry = math.atan2(-r[0, 1], r[0, 0]), math.atan2(r[0, 2], math.hypot(r[0, 0], r[0, 1]))
    rx = math.atan2(math.sin(rz) * r[2, 0] + math.cos(rz) * r[2, 1], math.sin(rz) * r[1, 0] + math.cos(rz) * r[1, 1])
    numbers = dict(zip("xyz", matrix[:, 0], strict=True))
    numbers |= {"rx": rx * _ARCSECONDS, "ry": ry * _ARCSECONDS, "rz": rz * _ARCSECONDS, "s": (scale - 1) * 1e6}
    convention = (
        "Position vector with exact rotations, in arc seconds, and s in ppm. PROJ turns in the order Rx·Ry·Rz, so "
        "its angles differ from rx, ry and rz (Rz·Ry·Rx) in the second order; the transformation is the same."
    )
    return _entry("helmert", numbers, " +exact +convention=position_vector", convention)


def _entry(operation: str, numbers: dict[str, float], flags: str, convention: str) -> dict[str, str]:
    words = " ".join(f"+{key}={float(number) + 0.0!r}" for key, number in numbers.items())
    return {"string": f"+proj={operation} {words}{flags}", "convention": convention}


def coordinates_taken(fit: Fit) -> str:
    """What the string takes and gives, which need not be the file's own units and order."""
    said = []
    for frame, stated in zip(FRAMES, fit.frames, strict=True):
        columns = [fit.taken.get(f"{frame}_{axis}", f"{frame}_{axis}") for axis in "xyz"[: fit.equation.targets]]
        said.append(f"{', '.join(map(quoted, columns))} in {stated.unit or 'm'}")
    written = {c["unit"] for read in fit.account for c in read["columns"] if {"source_x", "target_x"} & set(c["roles"])}
    others = sorted(written - {"", *(stated.unit or "m" for stated in fit.frames)})
    convert = f" The file's {' and '.join(others)} must be converted first." if others else ""
    return f"It takes {said[0]}, in this order, and gives {said[1]}.{convert}"
