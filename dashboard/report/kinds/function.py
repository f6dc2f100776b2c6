"""The parts of a report that only a called Python function has."""

from ....engine.results.tables import Table
from ....engine.studies.study import Result
from ..sections import Sections
from ..stated import influences, stated
from ..template import table


def inputs(result: Result) -> list[str]:
    spec = result.study.spec
    pairs = [[" and ".join(pair["between"]), stated(pair["rho"])] for pair in spec.get("correlations", [])]
    pairs += [[", ".join(names), "from their readings, taken in sets"] for names in spec.get("together", [])]
    given = table(influences(spec["inputs"], "input"), words=True, most=300)
    return [given, table(Table(["correlation between", "ρ"], pairs))]


SECTIONS = Sections(inputs=inputs)
