"""What a field file holds, and what its faces and sets say about the instrument, as tables."""

from collections.abc import Mapping

from scipy.special import chdtri

from ...core.accounts import FieldFile
from ...quantities.rounding import MISSING, decimals, fixed, listed
from ..findings import Findings
from ..tables import Table
from ..written import Shown, Written
from .records import details_of


def sets_tables(result: Findings) -> list[tuple[str, Table]]:
    """Each table with its caption. There are none for a network that does not come from a field file."""
    if not (field := details_of(result).field):
        return []
    units = result.details.written
    tables = [
        (f"Records of {field['file']} ({field['format']})", _records(field)),
        ("Scatter of one reading in one face (Type A)", _scatter(field, details_of(result).instrument or {}, units)),
        ("Errors that the two faces reveal", _errors(field, units.small("gon"))),
    ]
    return [(caption, table) for caption, table in tables if table.rows]


def _records(field: FieldFile) -> Table:
    rows = []
    for entry in field["records"]:
        lines = [str(line) for line in entry["first_lines"][:4]]
        shown = listed(lines) if entry["count"] == len(lines) else f"{', '.join(lines)}, …"
        quiet = entry["outcome"] in ("read", "skipped")
        rows.append([entry["what"], entry["outcome"], f"{entry['count']:,}", "" if quiet else shown])
    return Table(["records", "outcome", "number", "lines"], rows)


def _scatter(field: FieldFile, instrument: Mapping[str, float], units: Written) -> Table:
    """The test is one-sided: s ≤ σ · √(χ²(0.95, ν) / ν). Repeated pointings miss much, so a smaller s is no fault."""
    rows = []
    for name, entry in field["scatter"].items():
        sigma = entry.get("stated", instrument.get(name))
        if sigma is not None and "stated" not in entry and name == "distance":
            sigma += 1e-6 * instrument.get("distance_ppm", 0.0) * entry["mean_length"]
        unit, dof = units.small(entry["unit"]), entry["dof"]
        scatter = unit.rounded(entry["sigma"])
        row = [name.replace("_", " "), f"{entry['readings']:,}", f"{dof:,}", scatter]
        if sigma:
            ratio = entry["sigma"] / sigma
            verdict = "larger than σ" if dof * ratio**2 > chdtri(dof, 0.05) else "within σ"
            stated = unit.rounded(sigma) + (" (file)" if "stated" in entry else "")
            row += [stated, fixed(ratio, 2), verdict]
        rows.append(row + [MISSING] * (7 - len(row)))
    return Table(["reading", "number", "ν", "scatter s", "σ used", "s / σ", "test at 95 %"], rows)


def _errors(field: FieldFile, unit: Shown) -> Table:
    rows = []
    for name in ("collimation", "index"):
        if entry := field[name]:
            sigma = None if entry["sigma"] is None else unit.factor * entry["sigma"]
            places = min(decimals(sigma) or 2, 3)
            rows.append(
                [name, fixed(unit.factor * entry["value"], places), fixed(sigma, places), f"{entry['sights']:,}"]
            )
    return Table(["error", f"value [{unit.symbol}]", f"σ [{unit.symbol}]", "sights in both faces"], rows)
