"""The [[then]] tables of a study: which sort each stage is, and what it names."""

from collections.abc import Iterator, Mapping
from typing import Literal

from ..core.mistakes import StudyError, at, quoted, table, text
from ..models.formula.program import check_name
from ..models.stages.chain import within
from .study_tables import Tables

MOST_STAGES = 50

Sort = Literal["formulas", "fit", "study"]

_SORTS: dict[str, Sort] = {"formula": "formulas", "fit": "fit"}

KEYS: dict[Sort, tuple[str, ...]] = {
    "formulas": ("inputs", "correlations", "together", "let", "equations", "unknowns", "outputs"),
    "fit": ("model", "equations", "unknowns", "points"),
    "study": ("study",),
}


def stages_of(spec: Mapping[str, object]) -> list[Tables]:
    stages = spec.get("then", [])
    if not isinstance(stages, list) or not all(isinstance(stage, dict) for stage in stages):
        raise StudyError("write each stage under [[then]], with two pairs of brackets.", "then")
    if len(stages) > MOST_STAGES:
        raise StudyError(f"there are {len(stages):,} stages; the limit is {MOST_STAGES}.", "then")
    return stages


def sort_of(stage: Tables) -> Sort:
    """Once its keys are known to suit it."""
    with at("kind"):
        kind = text(stage.get("kind", "fit" if "points" in stage else "formula"))
        if kind not in _SORTS:
            remedy = 'Put any other into a study file of its own, and name that: study = "FILE.toml".'
            raise StudyError(f"a stage's kind is 'formula' or 'fit', not {quoted(kind)}. {remedy}")
    sort: Sort = "study" if "study" in stage else _SORTS[kind]
    table(stage, (*KEYS[sort], "name", "description", *(() if sort == "study" else ("kind",))))
    with at("description"):
        text(stage.get("description", ""))
    if "name" in stage:
        with at("name"):
            check_name(text(stage["name"]))
    elif sort != "formulas":
        raise StudyError(f'a {sort} needs a name to stand before its outputs, as in name = "axis".', about="name")
    return sort


def stage_inputs(spec: Mapping[str, object]) -> Iterator[tuple[str, tuple[str, ...], Tables]]:
    """The inputs of all stages of formulas: the name that each has in a budget, its key, and its table."""
    stages = spec.get("then")
    for number, stage in enumerate(stages if isinstance(stages, list) else [], 1):
        inputs = stage.get("inputs") if isinstance(stage, dict) else None
        for name, entry in inputs.items() if isinstance(inputs, dict) else ():
            if isinstance(entry, dict):
                yield within(str(stage.get("name", "")), name), ("then", str(number), "inputs", name), entry


def other_studies(spec: Mapping[str, object]) -> dict[str, tuple[str, ...]]:
    """The key of each stage's study, by the stage's name."""
    stages = enumerate(stages_of(spec), 1)
    return {stage["name"]: ("then", str(number), "study") for number, stage in stages if "study" in stage}
