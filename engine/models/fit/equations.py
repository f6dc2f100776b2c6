"""The equations that can be fitted. Each is target = G·φ(source), where φ starts with 1."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ...core.arrays import Floats

CURVES = ("line", "polynomial", "linear")
TRANSFORMATIONS = ("rigid", "similarity", "affine", "helmert3d")
GENERAL = "general"  # Shen's y = A·ξ, without an intercept
MODELS = (*CURVES, *TRANSFORMATIONS, GENERAL)
SHAPE_NAMES = ("circle", "sphere", "plane", "circle3d", "cylinder")  # models/equations/ fits these
OWN_EQUATION = "own equation"  # among a page's models
METHODS = ("wtls", "wls", "approx", "l1")
FRAMES = ("source", "target")

HIGHEST_DEGREE = 20
MOST_PREDICTORS = 50

Term = tuple[int, int, float]  # a row and a column of G, and a sign


@dataclass(frozen=True, eq=False)
class Equation:
    name: str
    sources: int  # a point's coordinates in each frame
    targets: int
    features: int
    terms: tuple[tuple[Term, ...], ...]  # for each unknown, the cells of G that it moves
    outputs: dict[str, int]  # each one's cell of G, row by row; after the cells come the scale and three angles

    @property
    def width(self) -> int:
        return self.sources + self.targets

    @property
    def unknowns(self) -> int:
        return len(self.terms)

    @property
    def cells(self) -> int:
        return self.targets * self.features

    @property
    def curved(self) -> bool:
        return self.name == "polynomial"

    @property
    def turns(self) -> bool:
        """Whether the unknowns turn and scale G instead of adding to it."""
        return self.name in ("rigid", "helmert3d")

    @property
    def conformal(self) -> bool:
        return self.name in ("rigid", "similarity", "helmert3d")

    @property
    def fewest_points(self) -> int:
        return -(-self.unknowns // self.targets)

    @cached_property
    def generators(self) -> Floats:
        """The terms as matrices: unknowns × targets × features."""
        matrices = np.zeros((self.unknowns, self.targets, self.features))
        for matrix, terms in zip(matrices, self.terms, strict=True):
            for row, column, sign in terms:
                matrix[row, column] = sign
        return matrices

    def frame(self, frame: str) -> slice:
        """A frame's part of a point's coordinates."""
        return slice(0, self.sources) if frame == "source" else slice(self.sources, self.width)


def _free(cells: list[tuple[int, int]]) -> tuple[tuple[Term, ...], ...]:
    return tuple(((row, column, 1.0),) for row, column in cells)


def _turn(first: int, second: int) -> tuple[Term, ...]:
    return (first, 1 + second, 1.0), (second, 1 + first, -1.0)


@lru_cache(64)
def equation(name: str, size: int = 1) -> Equation:
    """`size` is a polynomial's degree, or the number of predictors."""
    if name in TRANSFORMATIONS:
        axes = 3 if name == "helmert3d" else 2
        shifts = _free([(row, 0) for row in range(axes)])
        scale = tuple((row, 1 + row, 1.0) for row in range(axes))
        affine = _free([(0, 1), (0, 2), (1, 1), (1, 2)])
        helmert = _turn(2, 1), _turn(0, 2), _turn(1, 0), scale
        terms, outputs = {
            "rigid": ((_turn(0, 1),), {"tx": 0, "ty": 3, "rotation": 7}),
            "similarity": ((scale, _turn(0, 1)), {"a": 1, "b": 2, "tx": 0, "ty": 3, "scale": 6, "rotation": 7}),
            "affine": (affine, {"a11": 1, "a12": 2, "a21": 4, "a22": 5, "tx": 0, "ty": 3}),
            "helmert3d": (helmert, {"tx": 0, "ty": 4, "tz": 8, "rx": 13, "ry": 14, "rz": 15, "scale": 12}),
        }[name]
        return Equation(name, axes, axes, axes + 1, shifts + terms, outputs)
    if name == "line":
        return Equation(name, 1, 1, 2, _free([(0, 0), (0, 1)]), {"intercept": 0, "slope": 1})
    cells, prefix = (range(1, size + 1), "xi") if name == GENERAL else (range(size + 1), "b")
    sources = 1 if name == "polynomial" else size
    return Equation(name, sources, 1, size + 1, _free([(0, k) for k in cells]), {f"{prefix}{k}": k for k in cells})


def usual_unit(model: object) -> str:
    """Of a frame that names none."""
    return "m" if model in TRANSFORMATIONS else ""


def is_of_equations(model: object) -> bool:
    """Whether a user's word for a model is a shape, or equations of their own."""
    return isinstance(model, list | tuple) or model in SHAPE_NAMES or "=" in str(model)


def split_equations(text: str) -> list[str]:
    return [equation.strip() for equation in text.replace("\n", ";").split(";") if equation.strip()]
