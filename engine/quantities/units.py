"""Units, by Pint. The engine works in SI units and radians; units appear only where text comes in or goes out."""

import math
import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, TypeAlias

from ..core.mistakes import StudyError, quoted, suggestion

# Pint's own registry takes 0.3 s to load and reads cc as cubic centimetres.
_DEFINITIONS = """
nano- = 1e-9 = n-
micro- = 1e-6 = µ- = μ- = u-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
deci- = 1e-1 = d-
hecto- = 1e2 = h-
kilo- = 1e3 = k-
mega- = 1e6 = M-
giga- = 1e9 = G-
metre = [length] = m = meter
second = [time] = s
gram = [mass] = g
kelvin = [temperature] = K
rankine = 5 / 9 * kelvin
ampere = [current] = A
radian = [angle] = rad
turn = 6.283185307179586 * radian
gon = turn / 400
cc = gon / 10000
degree = turn / 360 = deg
arcminute = degree / 60 = arcmin
arcsecond = degree / 3600 = arcsec
mas = arcsecond / 1000
uas = mas / 1000 = µas = μas
percent = 1e-2
ppm = 1e-6
ppb = 1e-9
foot = 0.3048 * metre = ft = feet
survey_foot = 1200 / 3937 * metre = ftUS
clarke_foot = 0.3047972654 * metre
clarke_yard = 3 * clarke_foot
clarke_link = 0.66 * clarke_foot
gold_coast_foot = 6378300 / 20926201 * metre
indian_yard = 36 / 39.370142 * metre
sears_foot = 12 / 39.370147 * metre
sears_yard = 3 * sears_foot
sears_chain = 66 * sears_foot
truncated_sears_chain = 20.116756 * metre
benoit_chain = 792 / 39.370113 * metre
german_metre = 1.0000135965 * metre
international_link = 0.66 * foot
inch = foot / 12 = in
yard = 3 * foot = yd
mile = 5280 * foot = mi
nautical_mile = 1852 * metre = nmi
hectare = 10000 * metre ** 2 = ha
acre = 43560 * foot ** 2
litre = metre ** 3 / 1000 = L = l = liter
minute = 60 * second = min
hour = 60 * minute = h
day = 24 * hour
year = 365.25 * day = yr
hertz = 1 / second = Hz
galileo = centimetre / second ** 2 = Gal
newton = kilogram * metre / second ** 2 = N
joule = newton * metre = J
watt = joule / second = W
volt = watt / ampere = V
ohm = volt / ampere = Ω
pascal = newton / metre ** 2 = Pa
bar = 1e5 * pascal
mmHg = 133.322387415 * pascal
inHg = 25.4 * mmHg
"""
_USUAL = "m mm cm km ft gon mgon cc deg arcsec arcmin rad mrad ppm % K °C °F hPa mbar s kg ha"
_HINTS = {  # where the nearest spelling would lead astray
    r"gra?de?s?|gr|gradians?": " Write gon for 400 to the turn, or deg for 360.",
    r"dms|[-: ]*\d+[-: ]+[\d.,]+": " Write degrees, minutes and seconds like 67°39'33.8\".",
}
_BASE = {"[length]": "m", "[mass]": "kg", "[time]": "s", "[temperature]": "K", "[current]": "A"}
_SPELLINGS = {
    "ftUS": r"(u\.? ?s\.?[-_ ]?)(survey[-_ ]?|s)?(ft|feet|foot)|(ft|feet|foot)[-_ ]?\(?us\)?"
    r"|survey[-_ ]?(ft|feet|foot)|sft",
    "ft": r"(int(l|ernational)?\.? ?|i)?(ft\.?|feet|foot)",
    "m": r"met(re|er)s?",
    "mm": r"millimet(re|er)s?",
    "cm": r"[cz]entimet(re|er)s?",
    "km": r"kilomet(re|er)s?",
    "gon": r"gons?|neugrad",
    "mgon": r"milligons?",
    "deg": r"(dec(imal|\.)? ?)?deg(ree)?s?|altgrad",
    "arcsec": r"arc[- ]?sec(ond)?s?|bogensekunden?",
    "rad": r"radians?",
}
_ZEROS = dict.fromkeys(("°C", "degC", "℃"), 273.15) | dict.fromkeys(("°F", "degF", "℉"), 459.67 * 5 / 9)
_WORDS = {word: "K" if zero == 273.15 else "rankine" for word, zero in _ZEROS.items()}
_WORDS |= {"%": "percent", "°": "deg", "'": "arcmin", '"': "arcsec"}
_MARKS = str.maketrans({"²": "^2", "³": "^3", "·": "*", "⋅": "*"})
_FACTOR = r"[^\W\d]+(?:\^?-?\d(?:\.\d+)?)?"
# Pint evaluates what it is given, so only products of names with small powers reach it.
_PRODUCT = re.compile(rf"(?:1|{_FACTOR})(?:(?: ?[*/] ?| )(?:{_FACTOR}|\({_FACTOR}(?:[* ]{_FACTOR})*\)))*")

Dimension: TypeAlias = tuple[float, ...]
"""The powers of length, mass, time, temperature and current. An angle has none."""

NO_DIMENSION: Dimension = (0.0,) * len(_BASE)


@dataclass(frozen=True)
class Unit:
    symbol: str
    factor: float = 1.0  # one of it, in SI units
    dimension: Dimension = NO_DIMENSION
    is_angle: bool = False
    offset: float = 0.0  # its zero, in SI units; only °C and °F have one

    @property
    def is_ratio(self) -> bool:
        """True for ppm, %, mm/km and the like."""
        return bool(self.symbol) and self.dimension == NO_DIMENSION and not self.is_angle

    def measures_like(self, other: "Unit") -> bool:
        return (self.dimension, self.is_angle, not self.symbol) == (other.dimension, other.is_angle, not other.symbol)

    def express(self, value: Any) -> Any:
        """Values from SI units into this one. For a sigma or a difference, divide by `factor`."""
        return (value - self.offset) / self.factor


BARE = Unit("")

# Importing Pint takes longer than most runs, so these do without it. A test holds them to its definitions.
_LENGTHS = {"m": 1.0, "mm": 0.001, "cm": 0.01, "km": 1000.0}
_ANGLES = {"gon": math.tau / 400, "mgon": 1.5707963267948967e-05, "deg": math.tau / 360, "arcsec": 4.84813681109536e-06}
_EVERYDAY = {
    **{symbol: Unit(symbol, factor, (1.0, *NO_DIMENSION[1:])) for symbol, factor in _LENGTHS.items()},
    **{symbol: Unit(symbol, factor, is_angle=True) for symbol, factor in (_ANGLES | {"rad": 1.0}).items()},
    "ppm": Unit("ppm", 1e-6),
    "": BARE,
    "1": BARE,
}


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(_DEFINITIONS.splitlines())


def usual_symbol(text: str) -> str:
    """The symbol for another spelling of a surveyor's unit, such as "US ft". Any other text stays as it is."""
    return next((symbol for symbol, others in _SPELLINGS.items() if re.fullmatch(others, text, re.IGNORECASE)), text)


@lru_cache(1024)
def unit(symbol: str) -> Unit:
    """The unit that `symbol` names, such as "mm", "mgon", "m^2" or "ppm/K"."""
    symbol = symbol.strip().replace("º", "°")
    return _EVERYDAY.get(symbol) or _by_pint(symbol)


def _by_pint(symbol: str) -> Unit:
    import pint

    plain = usual_symbol(symbol).translate(_MARKS).replace("**", "^")
    plain = "1" + plain if plain.startswith("/") else plain
    for mark, word in _WORDS.items():
        plain = plain.replace(mark, word)
    try:
        if len(plain) > 40 or not _PRODUCT.fullmatch(plain) or plain == "Grad":  # no gigaradian
            raise ValueError(plain)
        parsed = _registry().parse_units(re.sub(r"(?<=[^\W\d])(?=-?\d)", "^", plain))
        factor, _ = _registry().get_root_units(parsed)
        powers = dict(parsed.dimensionality)
        factor = float(factor) / 1000.0 ** powers.get("[mass]", 0)  # Pint's root unit is the gram
        if not 1e-60 < factor < 1e60:
            raise ValueError(plain)
    except (pint.PintError, ValueError, ArithmeticError, KeyError):
        hints = (hint for pattern, hint in _HINTS.items() if re.fullmatch(pattern, symbol, re.IGNORECASE))
        raise StudyError(f"unknown unit {quoted(symbol)}.{next(hints, suggestion(symbol, _USUAL.split()))}") from None
    dimension = tuple(float(powers.get(name, 0)) for name in _BASE)
    # Pint multiplies its way to a factor; 15 digits give back the 0.001 that a millimetre is.
    factor = factor if "[angle]" in powers or factor > 0.3 else float(f"{factor:.15g}")
    return Unit(symbol, factor, dimension, powers == {"[angle]": 1}, _ZEROS.get(symbol, 0.0))


def si_unit(dimension: Dimension) -> Unit:
    """The coherent SI unit of a dimension."""
    parts = [name if power == 1 else f"{name}^{power:g}" for name, power in zip(_BASE.values(), dimension, strict=True)]
    return Unit(" ".join(part for part, power in zip(parts, dimension, strict=True) if power), 1.0, dimension)


def describe(unit_: Unit) -> str:
    """What a unit measures, for messages: "a length", "an angle" and so on."""
    if unit_.is_angle:
        return "an angle"
    if unit_.dimension == NO_DIMENSION:
        return "a ratio" if unit_.symbol else "a bare number"
    symbol = si_unit(unit_.dimension).symbol
    names = {"m": "a length", "m^2": "an area", "m^3": "a volume", "s": "a time", "kg": "a mass", "K": "a temperature"}
    return (names | {"m^-1 kg s^-2": "a pressure"}).get(symbol, f"a quantity in {symbol}")
