"""The unit of a QGIS georeferencer file, from its #CRS line."""

import math
import re

_UNITS = {"m": 1.0, "ftUS": 1200 / 3937, "ft": 0.3048, "km": 1000.0, "yd": 0.9144}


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
        unit = "deg" if stated.startswith("GEOG") else "m"
        return unit, [f"PROJ cannot read the file's #CRS line. Its map coordinates were taken to be in {unit}."]
    if system.is_geographic:
        return "gon" if axis.unit_name == "grad" else "deg", []
    known = (symbol for symbol, size in _UNITS.items() if math.isclose(size, axis.unit_conversion_factor, rel_tol=1e-8))
    return next(known, axis.unit_name), []
