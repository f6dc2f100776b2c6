"""The frames and points of a fit, from the tables of its study into arrays."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.mistakes import Cell, StudyError, at, choice, quoted, table, text
from ...models.fit.columns import MOST_POINTS, Columns
from ...models.fit.equations import FRAMES
from ...models.fit.points import Frame, Points, diagonal_blocks, on_diagonal
from ...quantities.numbers import number, quantity
from ...quantities.uncertainty import SYSTEMATIC_KEYS, systematic_part
from ...quantities.units import BARE, unit

FRAME_KEYS = ("sigma", "factor", "unit", "covariance", "systematic")
MOST_CORRELATED = 1_500  # coordinates, where points are correlated with each other
LARGEST, SMALLEST_SIGMA = 1e30, 1e-30  # so that fourth powers stay finite


def amount(given: object, symbol: str) -> float:
    """A sigma or a radius in a frame whose unit is `symbol`. A bare number is in that unit."""
    if isinstance(given, str) and symbol and re.fullmatch(rf".*[\d.]\s*{re.escape(symbol)}", given.strip()[:200]):
        given = given.strip().removesuffix(symbol)
    size, written = quantity(given)
    if not (size == 0 or SMALLEST_SIGMA <= size <= LARGEST):
        raise StudyError(f"{quoted(given)} must {'not be negative' if size < 0 else 'lie between 1e-30 and 1e30'}.")
    if not written.symbol:
        return size
    try:
        frame_unit = unit(symbol or "m")
    except StudyError:
        frame_unit = BARE
    if not written.measures_like(frame_unit):
        measure = f"are in {symbol}" if symbol else "have no unit"
        raise StudyError(f"{quoted(given)} does not fit the coordinates, which {measure}. Give a bare number.")
    return size * written.factor / frame_unit.factor


def read_frame(given: object, default_unit: str, sigma_scale: float) -> Frame:
    entry = table(given, FRAME_KEYS)
    with at("unit"):
        symbol = text(entry.get("unit", default_unit)).strip()[:40]
    with at("factor"):
        factor = number(entry.get("factor", 1.0))
        if not (factor == 0 or 1e-9 <= factor <= 1e9):
            raise StudyError(f"it must be 0 or lie between 1e-9 and 1e9, not at {factor:g}.")
    if "sigma" in entry and "covariance" in entry:
        raise StudyError("give only one of sigma and covariance.")
    with at("covariance"):
        covariance = array(entry["covariance"]) if "covariance" in entry else None
    sigma, factor = entry.get("sigma"), factor * sigma_scale
    if "systematic" not in entry:
        return Frame(symbol, sigma, factor, covariance)
    with at("systematic"):
        stated = dict(table(entry["systematic"], SYSTEMATIC_KEYS))
        for key in stated.keys() & {"radius", "core", "left_radius", "right_radius"}:
            with at(key):
                stated[key] = amount(stated[key], symbol)
        with at("per"):
            shared = choice(stated.get("per", "point"), ("point", "frame"), "choice") == "frame"
    part = systematic_part({"systematic": stated}, BARE)
    assert part is not None
    return Frame(symbol, sigma, factor, covariance, part.interval, part.radius, shared)


def array(values: object) -> Floats:
    """Nested lists of finite numbers as an array."""
    try:
        numbers = np.asarray(values)
    except ValueError:
        raise StudyError("expected rows of equal length.") from None
    if numbers.dtype.kind not in "iuf" or not (np.abs(numbers) <= LARGEST**2).all():
        raise StudyError("expected finite numbers only.")
    return numbers.astype(float)


class ColumnReader:
    """The columns of a table of points."""

    def __init__(self, given: object, known: Sequence[str] | None, needed: Sequence[str]) -> None:
        self.entry = table(given, known)
        if missing := [name for name in needed if name not in self.entry]:
            raise StudyError(f"the column {quoted(missing[0])} is missing.")
        for key, column in self.entry.items():
            if not isinstance(column, list):
                raise StudyError(f"expected a list with one entry for each point, not {quoted(column)}.", key)
        count = len(self.entry[needed[0]])
        if uneven := [key for key, column in self.entry.items() if len(column) != count]:
            raise StudyError(f"there are {len(self.entry[uneven[0]])} entries for {count} points.", uneven[0])
        if count > MOST_POINTS:
            raise StudyError(f"there are {count:,} points; the limit is {MOST_POINTS:,}.")
        self.names = [str(name) for name in self.entry.get("name", range(1, count + 1))]
        switches = self.entry.get("enable", [True] * count)
        self.refuse("enable", np.array([on not in (True, False) for on in switches], bool), "is not true or false")
        self.used = np.array(switches, bool)

    def place(self, row: int, key: str) -> str:
        return Cell.of(f"row {row + 1} (point {quoted(self.names[row])}), column {quoted(key)}", row, key)

    def refuse(self, key: str, wrong: Bools, cause: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            raise StudyError(f"{quoted(self.entry[key][row])} {cause}.", self.place(row, key))

    def numbers(self, key: str, default: float = 0.0, symbol: str | None = None) -> Floats:
        """A column, for the points in use. A sigma or radius comes with its frame's unit `symbol`."""
        if key not in self.entry:
            return np.full(int(self.used.sum()), default)
        column = self.entry[key]
        if not set(map(type, column)) <= {float}:
            column = list(column)
            for row in range(len(column)):
                with at(self.place(row, key)):
                    if not self.used[row]:
                        column[row] = 0.0
                    elif column[row] == "":
                        raise StudyError("the cell is empty.")
                    else:
                        column[row] = number(column[row]) if symbol is None else amount(column[row], symbol)
        values = np.where(self.used, np.array(column, float), 0.0)
        self.refuse(key, ~(np.abs(values) <= LARGEST), "is not a finite number below 1e30")
        if symbol is not None:
            self.refuse(key, values < 0, "must not be negative")
            self.refuse(key, (values > 0) & (values < SMALLEST_SIGMA), "is too small: write 0 for an exact value")
        return values[self.used]

    def correlations(self, key: str) -> Floats:
        values, wrong = self.numbers(key), np.zeros(len(self.used), bool)
        wrong[self.used] = np.abs(values) > 1
        self.refuse(key, wrong, "is no correlation, which lies between -1 and 1")
        return values


def _frame_sigmas(frame: Frame, axes: int) -> list[float]:
    given = frame.sigma if isinstance(frame.sigma, list) else [frame.sigma] * axes
    if len(given) != axes:
        raise StudyError(f"expected one sigma, or a list of {axes}: one for each axis.")
    return [amount(sigma, frame.unit) for sigma in given]


def _with_covariance(covariance: Floats, given: Floats, used: Bools, width: int, part: slice) -> Floats:
    """`covariance` with one frame's part replaced: by a matrix for each point, or by one for all."""
    count, axes, in_use = len(used), part.stop - part.start, int(used.sum())
    if given.shape not in ((count, axes, axes), (count * axes, count * axes)):
        raise StudyError(
            f"expected a matrix of {count * axes} rows and columns, point after point, or a list of {count} "
            f"matrices of {axes} rows and columns. This one's shape is {given.shape}."
        )
    sigmas = np.sqrt(np.abs(np.einsum("...ii->...i", given)))
    if (np.abs(given - given.mT) > 1e-6 * sigmas[..., None] * sigmas[..., None, :]).any():
        raise StudyError("the matrix is not symmetric.")
    if (np.einsum("...ii->...i", given) < 0).any():
        raise StudyError("a variance on the diagonal is negative.")
    given = (given + given.mT) / 2
    if given.ndim == 2:
        given = given[np.ix_(used.repeat(axes), used.repeat(axes))][None]
        blocks = diagonal_blocks(given, axes)
        given = blocks if np.count_nonzero(blocks) == np.count_nonzero(given) else given
    else:
        given = given[used]
    groups = min(len(given), len(covariance))
    if groups < in_use and in_use * width > MOST_CORRELATED:
        raise StudyError(
            f"points that are correlated with each other may have {MOST_CORRELATED:,} coordinates at most."
        )
    size = in_use // groups
    whole = on_diagonal(covariance, groups).reshape(groups, size, width, size, width).copy()
    whole[:, :, part], whole[:, :, :, :, part] = 0.0, 0.0
    whole[:, :, part, :, part] = on_diagonal(given, groups).reshape(groups, size, axes, size, axes)
    return whole.reshape(groups, size * width, size * width)


def read_points(spec: Mapping[str, object], key: str, columns: Columns, frames: list[Frame]) -> Points:
    """The points under `key` that are switched on. Further points keep their own sigmas, where they have any."""
    further, width = not columns.target, len(columns.coordinates)
    source, target = slice(0, len(columns.source)), slice(len(columns.source), width)
    parts = [source] if further else [source, target]
    of_coordinate = [frame for frame, part in zip(frames, parts, strict=False) for _ in range(part.start, part.stop)]
    with at(key):
        given = spec.get(key, {name: [] for name in columns.coordinates})
        reader = ColumnReader(given, columns.known, columns.coordinates)
        pairs = list(zip(columns.coordinates, of_coordinate, strict=True))
        coordinates = np.column_stack([reader.numbers(name) for name in columns.coordinates])
        sigmas = np.column_stack([reader.numbers(f"sigma_{name}", 0.0, frame.unit) for name, frame in pairs])
        radii = np.column_stack([reader.numbers(f"radius_{name}", frame.radius, frame.unit) for name, frame in pairs])
        covariance = np.tile(np.eye(width), (len(sigmas), 1, 1))
        for name, (i, j) in columns.correlations.items():
            covariance[:, i, j] = covariance[:, j, i] = reader.correlations(name)
    for label, frame, part in zip(FRAMES, frames, parts, strict=False):
        if frame.sigma is not None and not (further and f"sigma_{columns.source[0]}" in reader.entry):
            with at(f"{label}.sigma"):
                sigmas[:, part] = _frame_sigmas(frame, part.stop - part.start)
    covariance *= sigmas[:, :, None] * sigmas[:, None, :]
    for label, frame, part in zip(FRAMES, frames, parts, strict=False):
        if frame.covariance is not None and not further and len(sigmas):
            with at(f"{label}.covariance"):
                covariance = _with_covariance(covariance, frame.covariance, reader.used, width, part)
    factors = np.tile([frame.factor for frame in of_coordinate], covariance.shape[1] // width)
    names = [name for name, used in zip(reader.names, reader.used.tolist(), strict=True) if used]
    off = tuple(reader.names[row] for row in np.flatnonzero(~reader.used))
    return Points(names, coordinates, covariance * np.outer(factors, factors), radii, off)


def repeated(names: list[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]
