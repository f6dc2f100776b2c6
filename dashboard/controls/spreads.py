"""Sigmas, half-widths and radii as a study writes them, such as "0.6 mm + 1 ppm", and their slider."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from ...engine.core.mistakes import StudyError, quoted
from ...engine.quantities.numbers import Quantity, quantity
from ...engine.quantities.uncertainty import spread as checked_spread
from ...engine.quantities.uncertainty import summands
from ...engine.quantities.units import Unit
from ...engine.readers.study_tables import Key, Tables, entry_at
from ..live.state import State
from .amounts import figure, rounded, worded, written
from .binding import Changes, Control, Shown, slider_widget

NONE = "none"
_LOWEST, _HIGHEST, _STEP = -5, 7, 0.25  # doublings; one step further to the left is zero

_Spreads: TypeAlias = dict[Key, object]


@lru_cache(1024, typed=True)
def terms_of(spread: object) -> list[Quantity]:
    parts = summands(spread) if isinstance(spread, str) else [spread]
    return [quantity(part) for part in parts]


def _joined(terms: Sequence[Quantity]) -> Any:
    parts = [written(term.number, term.unit.symbol) for term in terms]
    return parts[0] if len(parts) == 1 else " + ".join(map(str, parts))


def size_of(spread: object) -> float:
    return sum(term.si_difference for term in terms_of(spread))


def times(spread: Any, factor: float, digits: int = 3) -> Any:
    """A factor of 1 leaves it as it was written."""
    if factor == 1:
        return spread
    return _joined([Quantity(rounded(term.number * factor, digits), term.unit) for term in terms_of(spread)])


def typed_spread(text: str, shown: object) -> Any:
    """A bare number takes the unit of the term on show in its place."""
    terms, units = terms_of("0" if text.lower() == NONE else text), [term.unit for term in terms_of(shown)]
    if any(term.number < 0 for term in terms):
        raise StudyError(f"{quoted(text)} must not be negative.")
    units += units[-1:] * len(terms)
    pairs = zip(terms, units, strict=False)
    return _joined([term if term.unit.symbol else Quantity(term.number, unit) for term, unit in pairs])


class _Anchor(NamedTuple):
    """What a slider sets at one position. Each unit of position from there doubles it."""

    spreads: _Spreads
    position: float = 0.0

    def at(self, position: float) -> _Spreads:
        factor = 0.0 if position < _LOWEST else 2.0 ** (position - self.position)
        return {key: times(spread, factor) for key, spread in self.spreads.items()}


def _largest(spreads: _Spreads) -> float:
    return max(map(size_of, spreads.values()))


def _is_multiple(spreads: _Spreads, reference: _Spreads) -> bool:
    """Term by term, within the rounding of a slider."""

    def shape(of: _Spreads) -> tuple[list[tuple[Key, Unit]], list[float]]:
        terms, largest = [(key, term) for key, spread in of.items() for term in terms_of(spread)], _largest(of)
        return [(key, term.unit) for key, term in terms], [term.si_difference / largest for _, term in terms]

    (units, shares), (other_units, other_shares) = shape(spreads), shape(reference)
    pairs = zip(shares, other_shares, strict=True)
    return units == other_units and all(math.isclose(one, other, rel_tol=0.02) for one, other in pairs)


def _placed(now: _Spreads, stated: _Spreads, usual: Callable[[], _Spreads]) -> tuple[_Anchor, float]:
    """A slider's anchor and position. Its middle is what the study stated at its start, or else the usual size."""
    middle = _Anchor(stated or usual())
    if not now:
        return middle, _LOWEST - _STEP
    position = round(math.log2(_largest(now) / _largest(middle.spreads)) / _STEP) * _STEP
    if not _LOWEST <= position <= _HIGHEST:  # out of reach, so the slider goes to it
        return _Anchor(now), 0.0
    if middle.at(position) == now or (stated and _is_multiple(now, stated)):
        return middle, position
    return _Anchor(now, position), position


def spread_slider(
    state: State,
    name: str,
    label: str,
    keys: Sequence[Key],
    usual: Callable[[], Any],
    *,
    unit: Unit | None = None,
    before: Callable[[], Changes] = dict,
) -> Control:
    """Scales sigmas or radii together, by powers of two. Its left end sets them to zero.

    The first of `keys` that is not zero is shown. Where the study has none, keys[0] starts at `usual`.
    What is typed must measure like `unit`, if that is known. The changes from `before` go with each of its own.
    """
    anchor, position = _Anchor({}), 0.0
    dragged: tuple[object, _Spreads] | None = None  # the study's start at the last move, and what that move has set

    def entries(spec: Tables) -> _Spreads:
        return {key: spread for key in keys if (spread := entry_at(spec, key)) is not None}

    def present(spec: Tables) -> _Spreads:
        return found if any(map(size_of, (found := entries(spec)).values())) else {}

    def leading(spreads: _Spreads) -> Key:
        return next(key for key, spread in spreads.items() if size_of(spread))

    def read() -> Shown:
        nonlocal anchor, position, dragged
        now = present(state.spec)
        # The anchor must not move under the hand.
        if not (dragged and dragged[0] is state.start and dragged[1] == entries(state.spec)):
            (anchor, position), dragged = _placed(now, present(state.start), lambda: {keys[0]: usual()}), None
        shown = _joined(terms_of(now[leading(now)])) if now else NONE
        return worded(f"{label}: ", shown if isinstance(shown, str) else figure(shown)) | {"value": position}

    def write(value: float) -> Changes:
        nonlocal position, dragged
        position, dragged = value, (state.start, entries(state.spec) | anchor.at(value))
        return {**before(), **dragged[1]}

    def typed(text: str) -> Changes:
        now = present(state.spec) or anchor.spreads
        shown = now[first := leading(now)]
        new = typed_spread(text, shown)
        if unit:
            checked_spread(new, unit)
        others = {key: times(new, size_of(spread) / size_of(shown), 12) for key, spread in now.items()}
        return {**before(), **others, first: new}

    return Control(state, slider_widget(label, _LOWEST - _STEP, _HIGHEST, _STEP), read, write, typed, name=name)
