"""The unit of a QGIS georeferencer file, from its #CRS line."""

import math
import re

from ...quantities.units import unit

# Those of the projected systems in the EPSG registry.
_UNITS: tuple[str, ...] = (
    "m",
    "ftUS",
    "ft",
    "km",
    "yd",
    "clarke_foot",
    "clarke_yard",
    "clarke_link",
    "gold_coast_foot",
    "indian_yard",
)
_UNITS += ("sears_foot", "sears_yard", "sears_chain", "truncated_sears_chain", "benoit_chain", "german_metre")
_UNITS += ("international_link",)


def map_unit(data: bytes | str) -> tuple[str, list[str]]:
    """The unit of mapX and mapY, or "" if the file states none; and a warning if its CRS is not understood."""
    start = data[:60_000]
    if isinstance(start, bytes):
        start = start.replace(b"\0", b"").decode(errors="replace")
    if not (line := re.search(r'(?m)^\W{0,4}# ?CRS: *([^\r\n]*[\w\]"])', start)):
        return "", []
    stated = (
        line[1].replace('""', '"').removesuffix('"') if '"#' in line[0][:6] else line[1]
    )  # as a spreadsheet saves it

    import pyproj

    try:
        system = pyproj.CRS.from_user_input(stated)
        axis = system.axis_info[0]
    except (pyproj.exceptions.CRSError, IndexError):
        symbol = "deg" if stated.startswith("GEOG") else "m"
        return symbol, [f"PROJ cannot read the file's #CRS line. Its map coordinates were taken to be in {symbol}."]
    if system.is_geographic:
        return "gon" if axis.unit_name == "grad" else "deg", []
    known = (
        symbol for symbol in _UNITS if math.isclose(unit(symbol).factor, axis.unit_conversion_factor, rel_tol=1e-8)
    )
    return next(known, axis.unit_name), []
