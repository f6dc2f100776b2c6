"""The tables of a formula study."""

from pathlib import Path

from ...readers.formula import as_table, read_formula
from ...readers.study_tables import Tables
from ...results.formula.details import details
from ...results.working.formula import formula_steps
from .kind import Kind


def embed(spec: Tables, folder: Path | None) -> Tables:
    """A formula study names no other file. Its short forms are written out, so that each entry has one key."""
    whole = dict(spec)
    for section, key in (("inputs", "value"), ("outputs", "formula")):
        if isinstance(spec.get(section), dict):
            whole[section] = {name: as_table(entry, key) for name, entry in spec[section].items()}
    return whole


def _lacking(spec: Tables) -> str:
    is_blank = spec.get("inputs") == spec.get("outputs") == {}
    return "Write a formula under Edit, or add files under Your data. The results follow." if is_blank else ""


KIND = Kind(
    keys=("inputs", "correlations", "together", "let", "equations", "unknowns", "outputs", "sketch"),
    build=read_formula,
    embed=embed,
    details=details,
    is_light=True,
    trial="evaluates the formulas",
    working=formula_steps,
    lacking=_lacking,
)
