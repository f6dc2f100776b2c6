"""A plan as a list to take into the field."""

import math

from ....core.angles import GON_PER_RAD
from ....core.mistakes import StudyError
from ....core.remedies import MAKE_A_PLAN
from ....models.network.design.sights import length_of
from ....models.network.model import NetworkModel
from ....models.network.survey import ANGULAR
from ....models.stages.chain import first_of
from ...exports import csv_bytes
from ...findings import Findings

HEADER = ("setup", "from", "backsight", "to", "kind", "face", "value", "unit", "sigma", "remark")


def field_list(result: Findings) -> bytes:
    """A row for each observation, setup by setup. With its values filled in, it is a table of observations."""
    model = first_of(result.analysis.model)
    if not isinstance(model, NetworkModel) or not model.equations.options.design:
        raise StudyError(f"a list for the field belongs to a planned network. {MAKE_A_PLAN}.")
    equations, units = model.equations, result.details.written
    both_faces = bool((equations.faces == 2).any())
    setups: dict[tuple[str, int], list[list[object]]] = {}
    for row, r in enumerate(model.checks.residuals):
        if not (o := r.observation).station:
            continue
        angular = o.kind in ANGULAR
        factor, symbol = (GON_PER_RAD, "gon") if angular else (1.0, "m")
        large, small, far = units.whole(symbol), units.small(symbol), units.whole()
        length = length_of(equations.survey, o.station, o.target)
        # Without heights a plan knows no height difference. A direction is given as a bearing, to find the target by.
        unknown = o.kind == "height_difference" and any(equations.survey.points[name].z is None for name in o.points)
        word = "bearing" if o.kind == "direction" else "expect"
        remarks = [] if unknown else [f"{word} {large.factor * factor * r.observed:.2f} {large.word}"]
        remarks += [f"{far.factor * length:.0f} {far.symbol} away"] if angular and length > 0 else []
        detects = f"detects {small.factor * factor * r.mdb:.3g} {small.word}"
        remarks.append("uncontrolled" if math.isnan(r.mdb) else detects)
        sigma = f"{small.factor * factor * equations.sigmas[row]:.4g} {small.word}"
        face = o.face if angular and both_faces else ""
        line = [o.station, o.backsight, o.target, o.kind, face, "", large.word, sigma]
        setups.setdefault((o.station, o.setup), []).append([*line, ", ".join(remarks), o.hi, o.ht])
    rows = [[k, *row] for k, setup in enumerate(setups.values(), 1) for row in setup]
    columns = zip((*HEADER, "hi [m]", "ht [m]"), *rows, strict=True)
    header, *cells = zip(*(column for column in columns if column[0] == "value" or any(column[1:])), strict=True)
    return csv_bytes(header, cells)
