"""What the stages of a chain add to a report. The first study's own sections see only its own outputs."""

from ...engine.readers.stages import stages_of
from ...engine.readers.study_tables import Tables
from ...engine.results.findings import Findings
from ...engine.results.stages.tables import is_later, stage_tests
from ...engine.results.tables import Table, outputs_table
from ...engine.studies.kinds import kind_of
from .markup import paragraph
from .stated import influences, options, stated
from .template import table


def stage_results(result: Findings) -> list[str]:
    if not (names := [name for name in result.outputs if is_later(result, name)]):
        return []
    later = table(outputs_table(result.only(names)), "What is built on this study", most=1_000)
    return [later, *(paragraph(line, "note") for line in stage_tests(result))]


def _formulas(stage: Tables) -> Table:
    rows = [[name, str(formula), ""] for name, formula in stage.get("let", {}).items()]
    rows += [[name, entry["formula"], entry.get("unit", "")] for name, entry in stage["outputs"].items()]
    return Table(["name", "formula", "unit"], rows)


def stage_inputs(spec: Tables) -> list[str]:
    """Each stage as the study states it. The data of another study stand in the study file at the end."""
    parts = []
    for number, stage in enumerate(stages_of(spec), 1):
        title = f"Stage {number}" + (f", {stage['name']}" if "name" in stage else "")
        if other := stage.get("study"):
            keys = [key for key in kind_of(other).keys if len(stated(other.get(key, ""))) < 300]
            rows = options(other, ("title", "kind", "sigma_scale", *keys))
            parts.append(table(rows, f"{title}: another study", words=True))
        elif "outputs" in stage:
            parts.append(table(_formulas(stage), f"{title}: formulas", words=True))
            parts += [table(influences(stage["inputs"], "input"), words=True)] if stage.get("inputs") else []
            if (rest := options(stage, ("correlations", "together", "equations", "unknowns"))).rows:
                parts.append(table(rest, words=True))
        else:
            named = stage | {"points": ", ".join(map(str, stage["points"]))} if type(stage["points"]) is list else stage
            parts.append(
                table(options(named, ("model", "equations", "unknowns", "points")), f"{title}: a fit", words=True)
            )
        parts += [paragraph(stage["description"], "note")] if stage.get("description") else []
    return parts
