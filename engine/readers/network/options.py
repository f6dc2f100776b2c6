"""The tables [earth] and [instrument] of a network's study, and its list `estimate`."""

from ...core.mistakes import StudyError, at, choice, quoted, table, text
from ...models.network.earth import FLAT, LOCAL, Earth
from ...models.network.grid import grid_of
from ...models.network.instrument import PARAMETERS, USUAL, Instrument, Sigma
from ...quantities.numbers import number, quantity
from ...quantities.uncertainty import spread
from ...quantities.units import unit


def read_earth(entries: object) -> Earth:
    """The CRS, the coefficient of refraction and the height in m, as far as the table gives them."""
    given = table(entries, ("crs", "refraction", "height"))
    crs = refraction = height = None
    if "crs" in given:
        with at("crs"):
            crs = f"EPSG:{given['crs']}" if str(given["crs"]).isdigit() else text(given["crs"]).strip()
            if crs.lower() in (FLAT, LOCAL):
                crs = crs.lower()
            else:
                grid_of(crs)  # here, so that a mistake names this key
    if "refraction" in given:
        with at("refraction"):
            if not abs(refraction := number(given["refraction"])) <= 20:
                raise StudyError(f"a coefficient of refraction lies between -20 and 20, not at {refraction:g}.")
    if "height" in given:
        with at("height"):
            stated = quantity(given["height"])
            if not (stated.unit.measures_like(unit("m")) or stated.si == 0) or abs(height := stated.si) > 12_000:
                raise StudyError(f"expected a height within 12 km, such as '300 m', not {quoted(given['height'])}.")
    return Earth(crs, refraction, height)


def read_instrument(entries: object) -> Instrument:
    """The sigmas of a data sheet, such as {"distance": "2 mm + 2 ppm"}."""
    sigmas = []
    for key, given in table(entries, USUAL).items():
        with at(key):
            if key == "distance":
                constant = spread(given, unit("m"), 0.0)
                share = (spread(given, unit("m"), 1e3) - constant) / 1e3
            else:
                constant, share = spread(given, unit("m" if key == "height_difference" else "gon")), 0.0
            if not 1e-12 <= constant + share <= 1e3:
                raise StudyError(f"expected a sigma above zero, such as '{USUAL[key]}'.")
            sigmas.append(Sigma(key, constant, share))
    return tuple(sigmas)


def read_estimate(entries: object) -> tuple[str, ...]:
    """The names in a list or between commas, in the order of PARAMETERS."""
    names = [name.strip() for name in entries.split(",")] if isinstance(entries, str) else entries
    if not isinstance(names, list | tuple):
        raise StudyError('expected a list, as in ["scale", "refraction"].')
    chosen = {choice(name, PARAMETERS, "parameter") for name in names}
    return tuple(name for name in PARAMETERS if name in chosen)
