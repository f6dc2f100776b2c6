"""A formula's series, and the warnings about how it is written."""

import math

from ...core.gravity import Note, Weak, Wrong
from ...core.mistakes import quoted
from ...core.work import Work, stage
from ...kernels.formula.tape import Op
from ...methods.analysis import Simulated
from ...models.formula.layout import Input
from ...models.formula.model import Formula
from ...quantities.rounding import listed, percent
from ..details import Details
from ..entries import Extras
from .series import series_entry

_MOST_IN_BANDS = 100_000  # epochs of all outputs


def _doubtful_angles(formula: Formula) -> list[str]:
    """An angle without a unit counts as radians. That is surely a slip beside units, or beyond a full turn."""
    with_units = any(one.value.unit.symbol for one in formula.inputs)
    sizes = {Op.CONSTANT: float, Op.INPUT: lambda k: formula.values[int(k)]}
    calls = [
        quoted(call)
        for call, angle in formula.program.bare_angles
        if with_units or (angle.op in sizes and abs(sizes[angle.op](angle.number)) > math.tau)
    ]
    hint = "If gon or degrees are meant, give that unit; to confirm radians, write rad."
    if not calls:
        return []
    return [f"The angle in {listed(list(dict.fromkeys(calls)))} has no unit, and counts as radians. {hint}"]


def details(formula: Formula, run: Simulated, unadjusted: list[Input] | None = None) -> Work[Details]:
    """If conditions have adjusted the formula's inputs, its errors are not the study's, and a series gets no band."""
    inputs = unadjusted or formula.inputs
    series = {target.name: Extras(epochs=target.epochs) for target in formula.program.targets if target.epochs}
    warnings = [*_doubtful_angles(formula), *map(Wrong, formula.program.warnings)]
    if same := [one.name for one in formula.inputs if one.same_readings]:
        remedy = "Add the display's resolution as a rectangular input."
        warnings.append(f"The readings of {listed(same)} are all the same, so they give a σ of zero. {remedy}")
    warnings += [note for one in inputs for note in one.notes]
    if few := [one.name for one in inputs if 0 < one.samples * (1 - run.coverage) < 1.99]:
        warnings.append(
            Weak(
                f"The samples of {listed(few)} are too few to show the tails of a {percent(run.coverage)} interval: no "
                "trial lies beyond them. If they are repeated readings of one quantity, give them as readings."
            )
        )
    total, done, left_out = min(sum(one.epochs for one in formula.program.targets), _MOST_IN_BANDS), 0, []
    for row, target in enumerate(() if unadjusted else formula.program.targets):
        if done + target.epochs > total:
            left_out.append(target.name)
        elif target.epochs:
            work = series_entry(formula, row, run)
            series[target.name]["series"] = yield from stage(work, done / total, (done + target.epochs) / total)
            done += target.epochs
    if left_out:
        warnings.append(Note(f"A result holds {total:,} epochs at most, so it has only one of {listed(left_out)}."))
    yield 1.0
    return Details(outputs=series, warnings=warnings, account=[one for each in inputs for one in each.account])
