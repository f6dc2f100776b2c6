"""The functions that a formula may call, each made of elementary operations. Angles are in radians."""

import math
from collections.abc import Callable
from enum import Enum, auto
from functools import partial, reduce
from typing import NamedTuple

from ...kernels.formula.tape import Op
from .epochs import counting
from .graph import ONE, Node, apply


class Takes(Enum):
    """What a function's arguments must measure, and what its result then does."""

    ANGLE = auto()  # an angle or a number, giving a number
    NUMBER = auto()  # a number, giving a number
    NUMBER_TO_ANGLE = auto()
    ALIKE = auto()  # quantities of one kind, giving that kind
    ALIKE_TO_ANGLE = auto()
    POINTS_AND_ANGLES = auto()  # coordinates and then two angles, giving a coordinate
    SQUARE = auto()  # anything, giving half its dimension
    CORNERS = auto()  # pairs of coordinates, giving their square
    CHOICE = auto()  # a comparison and two quantities of one kind, giving that kind
    ANYTHING = auto()  # giving a number
    SERIES = auto()  # a series, giving one number of its kind


class Function(NamedTuple):
    takes: Takes
    parameters: str  # for messages and the help text; "..." stands for any number more
    build: Callable[..., Node]


sin, cos, sqrt, log = (partial(apply, op) for op in (Op.SIN, Op.COS, Op.SQRT, Op.LOG))


def _atan2(y: Node, x: Node) -> Node:
    # Over a box, ATAN2 gives angles without a jump. WRAP marks where the function as written has one.
    return apply(Op.WRAP, apply(Op.ATAN2, y, x), 0.0)


def _hypot(*sides: Node) -> Node:
    return sqrt(reduce(Node.__add__, (side * side for side in sides)))


def _cosine_of(sine: Node) -> Node:
    return sqrt((1 - sine) * (1 + sine))


def azimuth(xa: Node, ya: Node, xb: Node, yb: Node) -> Node:
    """The direction from A to B, counted from +x towards +y, from 0 to a full turn."""
    return apply(Op.WRAP, apply(Op.ATAN2, yb - ya, xb - xa), math.pi)


def resection(xa: Node, ya: Node, xb: Node, yb: Node, xc: Node, yc: Node, alpha: Node, beta: Node) -> tuple[Node, Node]:
    """The point D that sees A and B under `alpha`, and B and C under `beta`, both modulo half a turn.

    As complex numbers about B, 1 − A/D has the argument α and 1 − C/D has −β. Both conditions are linear in 1/D:
    inverting at B turns the two circles into lines. No tangent appears, so only the danger circle itself is singular.
    """
    sin_a, cos_a, sin_b, cos_b = sin(alpha), cos(alpha), sin(beta), cos(beta)
    px, py = (xa - xb) * cos_a + (ya - yb) * sin_a, (ya - yb) * cos_a - (xa - xb) * sin_a
    qx, qy = (xc - xb) * cos_b - (yc - yb) * sin_b, (yc - yb) * cos_b + (xc - xb) * sin_b
    nx, ny = sin_a * qx + sin_b * px, sin_a * qy + sin_b * py
    stretch = (px * qy - py * qx) / (nx * nx + ny * ny)
    return xb + stretch * nx, yb + stretch * ny


def _polygon_area(*coordinates: Node) -> Node:
    """Gauss's shoelace formula, about the first corner so that large coordinates lose no digits."""
    x, y = ([one - axis[0] for one in axis[1:]] for axis in (coordinates[::2], coordinates[1::2]))
    return 0.5 * apply(Op.ABS, reduce(Node.__add__, (x[k] * y[k + 1] - x[k + 1] * y[k] for k in range(len(x) - 1))))


def _std(series: Node, epochs: int) -> Node:
    away = series - apply(Op.MEAN, series)
    return sqrt(epochs / (epochs - 1) * apply(Op.MEAN, away * away))


def compared(a: Node, mark: str, b: Node) -> Node:
    """1 where the comparison holds, and else 0."""
    less = apply(Op.LESS, a, b) if mark in ("<", ">=") else apply(Op.LESS, b, a)
    return 1 - less if "=" in mark else less


_TWO_POINTS = "xA, yA, xB, yB"
_RESECTION = "xA, yA, xB, yB, xC, yC, alpha, beta"

FUNCTIONS = {
    "sin": Function(Takes.ANGLE, "angle", sin),
    "cos": Function(Takes.ANGLE, "angle", cos),
    "tan": Function(Takes.ANGLE, "angle", lambda x: sin(x) / cos(x)),
    "cot": Function(Takes.ANGLE, "angle", lambda x: cos(x) / sin(x)),
    "asin": Function(Takes.NUMBER_TO_ANGLE, "x", lambda x: apply(Op.ATAN2, x, _cosine_of(x))),
    "acos": Function(Takes.NUMBER_TO_ANGLE, "x", lambda x: apply(Op.ATAN2, _cosine_of(x), x)),
    "atan": Function(Takes.NUMBER_TO_ANGLE, "x", lambda x: apply(Op.ATAN2, x, ONE)),
    "atan2": Function(Takes.ALIKE_TO_ANGLE, "y, x", _atan2),
    "sinh": Function(Takes.NUMBER, "x", lambda x: 0.5 * (apply(Op.EXPM1, x) - apply(Op.EXPM1, -x))),
    "cosh": Function(Takes.NUMBER, "x", lambda x: 0.5 * (apply(Op.EXP, x) + apply(Op.EXP, -x))),
    "tanh": Function(Takes.NUMBER, "x", partial(apply, Op.TANH)),
    "asinh": Function(Takes.NUMBER, "x", partial(apply, Op.ASINH)),
    "acosh": Function(Takes.NUMBER, "x", lambda x: apply(Op.LOG1P, x - 1 + sqrt(x - 1) * sqrt(x + 1))),
    "atanh": Function(Takes.NUMBER, "x", lambda x: 0.5 * (apply(Op.LOG1P, x) - apply(Op.LOG1P, -x))),
    "exp": Function(Takes.NUMBER, "x", partial(apply, Op.EXP)),
    "log": Function(Takes.NUMBER, "x", log),
    "log10": Function(Takes.NUMBER, "x", lambda x: log(x) / math.log(10)),
    "log2": Function(Takes.NUMBER, "x", lambda x: log(x) / math.log(2)),
    "sqrt": Function(Takes.SQUARE, "x", sqrt),
    "abs": Function(Takes.ALIKE, "x", partial(apply, Op.ABS)),
    "sign": Function(Takes.ANYTHING, "x", lambda x: apply(Op.LESS, 0.0, x) - apply(Op.LESS, x, 0.0)),
    "floor": Function(Takes.NUMBER, "x", partial(apply, Op.FLOOR)),
    "where": Function(Takes.CHOICE, "a < b, p, q", partial(apply, Op.WHERE)),
    "hypot": Function(Takes.ALIKE, "x, y, ...", _hypot),
    "min": Function(Takes.ALIKE, "x, y, ...", lambda *all_: reduce(partial(apply, Op.MIN), all_)),
    "max": Function(Takes.ALIKE, "x, y, ...", lambda *all_: reduce(partial(apply, Op.MAX), all_)),
    "distance": Function(Takes.ALIKE, _TWO_POINTS, lambda xa, ya, xb, yb: _hypot(xb - xa, yb - ya)),
    "azimuth": Function(Takes.ALIKE_TO_ANGLE, _TWO_POINTS, azimuth),
    "polygon_area": Function(Takes.CORNERS, "x1, y1, x2, y2, x3, y3, ...", _polygon_area),
    "resection_x": Function(Takes.POINTS_AND_ANGLES, _RESECTION, lambda *all_: resection(*all_)[0]),
    "resection_y": Function(Takes.POINTS_AND_ANGLES, _RESECTION, lambda *all_: resection(*all_)[1]),
    "mean": Function(Takes.SERIES, "series", lambda x, epochs: apply(Op.MEAN, x)),
    "sum": Function(Takes.SERIES, "series", lambda x, epochs: epochs * apply(Op.MEAN, x)),
    "first": Function(Takes.SERIES, "series", lambda x, epochs: apply(Op.FIRST, x)),
    "last": Function(Takes.SERIES, "series", lambda x, epochs: apply(Op.LAST, x)),
    "std": Function(Takes.SERIES, "series", _std),
    "epoch": Function(Takes.SERIES, "series", lambda x, epochs: counting(epochs)),
}
OF_ONE_SERIES = {
    "min": Function(Takes.SERIES, "series", lambda x, epochs: apply(Op.LEAST, x)),
    "max": Function(Takes.SERIES, "series", lambda x, epochs: apply(Op.GREATEST, x)),
}
ALIASES = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctan2": "atan2"}
