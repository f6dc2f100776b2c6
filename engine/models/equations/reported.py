"""What an adjustment has found, as the inputs of formulas."""

from ...quantities.distributions import NORMAL
from ...quantities.numbers import Quantity
from ...quantities.uncertainty import RandomPart
from ..formula.layout import Input
from ..formula.program import Declared


def as_input(name: Declared, value: float, sigma: float) -> Input:
    """Its one error is how far it moves in a trial, and is never drawn. `value` and `sigma` are in SI units."""
    moves = RandomPart(NORMAL, float(sigma) or 1e-100)
    return Input(name.name, Quantity(float(name.unit.express(value)), name.unit), moves, None, 0, False)
