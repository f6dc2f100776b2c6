"""The tables of a formula study."""

from pathlib import Path

from ...core.mistakes import at
from ...readers.formula import as_table, read_formula
from ...readers.measured import embedded
from ...readers.study_tables import Tables
from ...results.formula.details import details
from ...results.working.formula import formula_steps
from .kind import Kind


def embed(spec: Tables, folder: Path | None) -> Tables:
    """With the numbers of the files that its inputs name. Short forms are written out, so each entry has one key."""
    whole = dict(spec)
    for section, key in (("inputs", "value"), ("outputs", "formula")):
        if isinstance(spec.get(section), dict):
            whole[section] = {name: as_table(entry, key) for name, entry in spec[section].items()}
    for name, entry in whole["inputs"].items() if isinstance(whole.get("inputs"), dict) else ():
        with at(f"inputs.{name[:100]}"):
            whole["inputs"][name] = embedded(entry, folder)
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
