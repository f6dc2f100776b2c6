"""A shape is its equations, a way to start, and its outputs. Lengths are in metres, counted from the points' centroid.

A normal or an axis is (a, b, 1) along (p, q, r), where r is the coordinate axis nearest to it. So no attitude is
singular, and no constraint is needed.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import StudyError
from ...quantities.units import BARE, unit
from ..formula.program import Declared, Definition
from .starts import few_rows, improved
from .system import System, compile_system


class Shape(NamedTuple):
    noun: str
    axes: str
    unknowns: str
    equations: tuple[str, ...]  # in p, q and r
    spans: int  # the directions in which its points must spread
    point: tuple[str, ...] = ()  # its outputs x, y and z, in the order of p, q and r


_NORM = "sqrt(1 + a^2 + b^2)"
_FROM_CENTRE = "hypot({p} - {p}0, {q} - {q}0, {r} - {r}0) = radius"
_FROM_AXIS = "hypot({p} - {p}0 - a*{r}, {q} - {q}0 - b*{r}, b*({p} - {p}0) - a*({q} - {q}0))"
_ALONG = "(a*{p}0 + b*{q}0) / (1 + a^2 + b^2)"
_CENTRE = ("{p}0", "{q}0", "{r}0")
SHAPES = {
    "circle": Shape("circle", "xy", "{p}0 {q}0 radius", ("hypot({p} - {p}0, {q} - {q}0) = radius",), 2, _CENTRE[:2]),
    "sphere": Shape("sphere", "xyz", "{p}0 {q}0 {r}0 radius", (_FROM_CENTRE,), 3, _CENTRE),
    "plane": Shape(
        "plane",
        "xyz",
        "a b d",
        (f"(a*{{p}} + b*{{q}} + {{r}}) / {_NORM} = d",),
        2,
        (f"a * d / {_NORM}", f"b * d / {_NORM}", f"d / {_NORM}"),
    ),
    "circle3d": Shape(
        "circle in space",
        "xyz",
        "{p}0 {q}0 {r}0 radius a b",
        (_FROM_CENTRE, f"(a*({{p}} - {{p}}0) + b*({{q}} - {{q}}0) + {{r}} - {{r}}0) / {_NORM} = 0"),
        2,
        _CENTRE,
    ),
    "cylinder": Shape(
        "cylinder",
        "xyz",
        "{p}0 {q}0 radius a b",
        (f"{_FROM_AXIS} / {_NORM} = radius",),
        3,
        (f"{{p}}0 - a * {_ALONG}", f"{{q}}0 - b * {_ALONG}", f"-{_ALONG}"),
    ),
}


def _letters(steepest: int) -> dict[str, str]:
    return dict(zip("pqr", ("yzx", "zxy", "xyz")[steepest], strict=True))


def system_of(name: str, steepest: int = 2) -> System:
    """`steepest` is the coordinate axis that stands for r."""
    shape, letters, metre = SHAPES[name], _letters(steepest), unit("m")
    unknowns = [Declared(n, BARE if n in "ab" else metre, 0) for n in shape.unknowns.format(**letters).split()]
    equations = tuple(equation.format(**letters) for equation in shape.equations)
    return compile_system(equations, tuple(Declared(axis, metre, 0) for axis in shape.axes), tuple(unknowns))


def is_reversed(name: str, unknowns: Floats) -> bool:
    """Whether the largest component of (a, b, 1) is negative."""
    parts = np.append(unknowns[:2] if name == "plane" else unknowns[-2:], 1.0)
    return "a b" in SHAPES[name].unknowns and bool(parts[abs(parts).argmax()] < 0)


def outputs_of(name: str, steepest: int, unknowns: Floats) -> tuple[Definition, ...]:
    """Formulas of the unknowns, and of the centroid's coordinates xc, yc and zc."""
    shape, letters, metre = SHAPES[name], _letters(steepest), unit("m")
    places = dict(zip(letters.values(), shape.point, strict=False))
    point = [Definition("outputs", axis, f"{axis}c + ({places[axis].format(**letters)})", metre) for axis in shape.axes]
    sizes = [Definition("outputs", "radius", "radius", metre)] if "radius" in shape.unknowns else []
    direction = []
    if "a b" in shape.unknowns:
        sign = "-" if is_reversed(name, unknowns) else ""
        along = dict(zip(letters.values(), "ab1", strict=True))
        direction = [Definition("outputs", f"n{axis}", f"{sign}{along[axis]} / {_NORM}", BARE) for axis in "xyz"]
        direction.append(Definition("outputs", "tilt", "atan2(hypot(nx, ny), nz)", unit("gon"), False))
    return tuple(
        [*point, *sizes, *direction] if "{r}0" in shape.unknowns or not direction else [*sizes, *direction, *point]
    )


def principal_axes(points: Floats) -> tuple[Floats, Floats]:
    """The points' root mean square extents from the largest down, and those directions as rows."""
    _, values, directions = np.linalg.svd(np.linalg.qr(points - points.mean(axis=0), mode="r"))
    return values / np.sqrt(len(points)), directions


def _round(points: Floats) -> tuple[Floats, Floats]:
    """The centre and radius of a circle or sphere about centred points, or of each of a stack (Taubin 1991)."""
    squares = (points**2).sum(axis=-1, keepdims=True)
    mean = squares.mean(axis=-2, keepdims=True)
    design = np.concatenate([(squares - mean) / (2 * np.sqrt(mean)), points], axis=-1)
    found = np.linalg.eigh(design.mT @ design)[1][..., 0]
    with np.errstate(all="ignore"):
        centre = -found[..., 1:] * np.sqrt(mean[..., 0]) / found[..., :1]
    return centre, np.sqrt((centre**2).sum(axis=-1) + mean[..., 0, 0])


def _slopes(direction: Floats) -> tuple[int, list[int], Floats]:
    """The steepest axis, the order of p, q and r, and a and b."""
    steepest = int(abs(direction).argmax())
    order = ["xyz".index(letter) for letter in _letters(steepest).values()]
    return steepest, order, direction[order[:2]] / direction[steepest]


@lru_cache(16)
def _cylinder(data: bytes) -> tuple[int, Floats]:
    """Circles across many directions, the best of which are improved as cylinders."""
    points = np.frombuffer(data).reshape(-1, 3)
    middle, turns = points.mean(axis=0), np.arange(1500)
    heights, angles = (turns + 0.5) / len(turns), turns * np.pi * (3 - np.sqrt(5))
    spiral = np.column_stack(
        [np.sqrt(1 - heights**2) * np.cos(angles), np.sqrt(1 - heights**2) * np.sin(angles), heights]
    )
    directions = np.vstack([principal_axes(points)[1], spiral])
    across = np.linalg.svd(directions[:, None])[2][:, 1:]
    flat = (points - middle) @ across.mT
    centres, radii = _round(flat)
    misfits = np.nan_to_num((np.linalg.norm(flat - centres[:, None], axis=2) - radii[:, None]).std(axis=1), nan=np.inf)
    misfits[:3] = 0.0  # a long pipe's axis is too sharp a direction for the others to hit
    starts: dict[int, list[list[float]]] = {}
    for k in np.argsort(misfits, kind="stable")[:96]:
        (steepest, order, slopes), centre = _slopes(directions[k]), middle + centres[k] @ across[k]
        starts.setdefault(steepest, []).append([*(centre[order[:2]] - slopes * centre[steepest]), radii[k], *slopes])
    best = []
    for steepest, of_axis in starts.items():
        found = improved(system_of("cylinder", steepest), points, np.ones(3), np.array(of_axis), 60, np.ones(5))
        best.append((found.squares.min(), steepest, found.unknowns[found.squares.argmin()]))
    return min(best, key=lambda one: one[0])[1:]


def start_of(name: str, points: Floats) -> tuple[int, Floats]:
    """The steepest axis and the unknowns, for points about their centroid."""
    shape, (extents, directions) = SHAPES[name], principal_axes(points)
    if extents[shape.spans - 1] <= 1e-8 * extents[0] + 1e-9:
        lie = "in one plane" if extents[1] > 1e-8 * extents[0] + 1e-9 else "on a straight line"
        other = " Fit 'circle3d' or 'plane'." if "plane" in lie else ""
        raise StudyError(f"the points lie {lie}, so they determine no {shape.noun}.{other}", "points")
    if name == "cylinder":
        return _cylinder(few_rows(points).tobytes())
    if name in ("circle", "sphere"):
        return 2, np.append(*_round(points))
    steepest, order, slopes = _slopes(directions[2])
    if name == "plane":
        return steepest, np.append(slopes, 0.0)
    centre, radius = _round(points @ directions[:2].T)
    return steepest, np.array([*(centre @ directions[:2])[order], radius, *slopes])
