"""What conditions add to a formula's result: the adjustment of its inputs, and its tests."""

import math
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from ...core.gravity import Wrong
from ...core.mistakes import named
from ...core.work import Work
from ...methods.analysis import Simulated
from ...models import least_squares
from ...models.equations.conditions import Conditions
from ...quantities.rounding import amount, counted, fixed
from ..details import Details
from ..entries import Number
from ..findings import Findings
from ..formula.details import details as formula_details
from ..global_test import alarm, global_test_line, global_test_warnings
from ..json_entries import strict
from ..tables import Table


class InputResidual(TypedDict):
    """In the input's unit."""

    name: str
    unit: str
    residual: float  # observed − adjusted
    adjusted: float
    normalised: Number
    redundancy: float
    mdb: Number
    suspect: bool


class ConditionsEntry(least_squares.Tested):
    equations: int
    unknowns: int
    threshold: float
    residuals: list[InputResidual]


@dataclass(frozen=True, kw_only=True)
class ConditionsDetails(Details):
    adjustment: ConditionsEntry | None  # None without redundancy


def _adjustment(model: Conditions) -> ConditionsEntry:
    found = model.adjustment
    covariance, variances = found.problem.covariance[0], found.problem.variances[0]
    slopes = np.where(variances > 0, found.conditions[0], 0.0)
    controls = slopes.T @ found.multiplier_covariance[0] @ slopes  # Σ⁻¹·Qvv·Σ⁻¹
    is_checked = controls.diagonal() * variances > least_squares.UNCONTROLLED
    roots = np.sqrt(np.where(is_checked, controls.diagonal(), math.nan))
    normalised, threshold = (
        slopes.T @ found.multipliers[0, :, 0] / roots,
        least_squares.snooping_threshold(is_checked.sum()),
    )
    sizes, redundancy = np.nan_to_num(abs(normalised)), (covariance @ controls).diagonal()
    residuals = [
        InputResidual(
            name=one.name,
            unit=one.value.unit.symbol,
            residual=found.residuals[0, j] / one.value.unit.factor,
            adjusted=one.value.unit.express(found.adjusted[0, j]),
            normalised=normalised[j],
            redundancy=redundancy[j],
            mdb=math.sqrt(least_squares.NONCENTRALITY) / roots[j] / one.value.unit.factor,
            suspect=sizes[j] > max(threshold, 0.999 * sizes.max()),
        )
        for j, one in enumerate(model.variables)
        if variances[j]
    ]
    return {
        "observations": len(residuals),
        "equations": len(model.system.equations),
        "unknowns": len(found.unknowns),
        "dof": found.dof,
        "defect": 0,
        "sigma0": least_squares.unit_sigma(found.squares, found.dof),
        "global_test": least_squares.global_test(found.squares, found.dof),
        "threshold": threshold,
        "residuals": strict(residuals),
    }


def details(model: Conditions, run: Simulated) -> Work[ConditionsDetails]:
    plain = yield from formula_details(model.formula, run, model.inputs)
    warnings = list(dict.fromkeys([*plain.warnings, *map(Wrong, model.system.warnings)]))
    if not model.adjustment.dof:
        return ConditionsDetails(outputs=plain.outputs, warnings=warnings, account=plain.account, adjustment=None)
    entry = _adjustment(model)
    warnings += global_test_warnings(model.adjustment.squares, entry["dof"])
    words = ""
    if suspects := [row for row in entry["residuals"] if row["suspect"]]:
        words = f"{'one of ' if suspects[1:] else ''}{named(row['name'] for row in suspects)} may hold a blunder"
        size, limit = abs(suspects[0]["normalised"]), entry["threshold"]
        test = f"the normalised residual is {size:.1f}, against a limit of {limit:.2f}"
        warnings.append(Wrong(f"By the conditions, {words}: {test}. Nothing was removed."))
    return ConditionsDetails(
        outputs=plain.outputs, warnings=warnings, account=plain.account, alarm=alarm(entry, words), adjustment=entry
    )


def adjustment_blocks(result: Findings) -> list[tuple[str, Table]]:
    """Nothing unless the study has conditions with redundancy."""
    if not isinstance(result.details, ConditionsDetails) or not (entry := result.details.adjustment):
        return []
    rows = [
        [
            row["name"],
            amount(row["residual"], row["unit"], 3),
            f"{row['redundancy']:.2f}",
            amount(row["mdb"], row["unit"]),
            fixed(row["normalised"], 1),
            "suspect" if row["suspect"] else "",
        ]
        for row in entry["residuals"]
    ]
    sizes = f"{counted(entry['equations'], 'condition')}, redundancy {entry['dof']}"
    table = Table(["input", "observed − adjusted", "redundancy", "MDB", "w", ""], rows)
    return [(". ".join([sizes, *global_test_line(entry)]), table)]
