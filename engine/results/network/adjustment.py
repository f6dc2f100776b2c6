"""The `adjustment` of a network's result, in metres and gon, and what its tests have to say."""

import math

import numpy as np

from ...core.angles import GON_PER_RAD
from ...core.gravity import LeftOut, Note, Weak, Wrong
from ...core.mistakes import named
from ...models import least_squares
from ...models.network.checks import Residual, group_figures
from ...models.network.model import NetworkModel
from ...models.network.selection import gap
from ...models.network.survey import ANGULAR, Observation
from ..global_test import global_test_warnings
from .records import AdjustmentEntry, ResidualEntry


def _number(value: float) -> float | None:
    return None if math.isnan(value) else value


def _residual_entry(r: Residual, threshold: float, planned: bool) -> ResidualEntry:
    o = r.observation
    factor, tested = GON_PER_RAD if o.kind in ANGULAR else 1.0, math.nan if planned else 1.0
    entry: ResidualEntry = {
        "number": r.number + 1,
        "kind": o.kind,
        "from": o.station or None,
        "to": o.target,
        "place": o.place,
        "unit": "gon" if o.kind in ANGULAR else "m",
        "observed": factor * r.observed,
        "sigma": factor * r.sigma,
        "residual": _number(tested * factor * r.residual),
        "redundancy": r.redundancy,
        "normalised": _number(tested * r.normalised),
        "normalised_all": _number(tested * r.normalised_all),
        "suspect": abs(r.normalised_all) > threshold,
        "mdb": _number(factor * r.mdb),
        "mdb_shift": _number(r.mdb_shift),
        "mdb_point": r.mdb_point,
    }
    return entry | {"backsight": o.backsight} if o.backsight else entry


def adjustment_entry(model: NetworkModel) -> AdjustmentEntry:
    adjustment, equations, checks = model.adjustment, model.equations, model.checks
    planned = equations.options.design
    tested = 0 if planned else adjustment.dof
    groups = {}
    for name, rows in model.groups.items():
        redundancy, sigma0 = group_figures(adjustment, rows)
        groups[name] = {
            "observations": len(rows),
            "redundancy": redundancy,
            "sigma0": None if planned else _number(sigma0),
        }
        if model.components is not None:
            groups[name]["factor"] = model.components.get(name, 1.0)
    entry: AdjustmentEntry = {
        "axes": equations.survey.axes,
        "observations": len(equations.values),
        "unknowns": equations.unknown_count,
        "dof": adjustment.dof,
        "defect": adjustment.datum.defect,
        "iterations": adjustment.iterations,
        "sigma0": least_squares.unit_sigma(adjustment.square_sum, tested),
        "global_test": least_squares.global_test(adjustment.square_sum, tested),
        "global_test_all": least_squares.global_test(checks.square_sum, tested),
        "threshold": checks.threshold,
        "groups": groups,
        "residuals": [_residual_entry(r, checks.threshold, planned) for r in checks.residuals],
    }
    if model.removed is not None:
        entry["removed"] = [_residual_entry(r, 0.0, planned) for r, *_ in model.removed]
    return entry | {"design": True} if planned else entry


def _said(o: Observation) -> str:
    return f"the {o} ({o.place})"


def switched_off(model: NetworkModel) -> list[str]:
    """The observations that could take part, and that the study excludes."""
    survey, snooped = model.equations.survey, {r.number for r, *_ in model.removed or []}
    excluded = (survey.observations[number] for number in sorted(model.equations.options.excluded - snooped))
    return [_said(o) for o in excluded if not gap(survey, o)]


class Snooped(LeftOut):
    """Snooping has removed an observation."""


class Suspect(Wrong):
    """An observation's normalised residual exceeds the limit."""


def _rivals(others: list[Residual]) -> str:
    if not others:
        return ""
    more = f" or {len(others) - 3} more." if len(others) > 3 else "."
    return f" The network cannot tell it from {' or '.join(_said(r.observation) for r in others[:3])}{more}"


def adjustment_warnings(model: NetworkModel, *, tested: bool = True) -> list[str]:
    """With `tested` off, without those of the global test and of suspect observations."""
    warnings: list[str] = [
        Snooped(
            f"Snooping removed {_said(r.observation)}, as its normalised residual of {r.normalised_all:.1f} was the "
            f"largest and beyond the limit.{_rivals(others)}"
        )
        for r, *others in model.removed or []
    ]
    if tested and not model.equations.options.design:
        failed = global_test_warnings(model.checks.square_sum, model.adjustment.dof) + _suspects(model)
        if failed and model.adjustment.dof and any(model.type_a[name].factor != 1 for name in model.groups):
            failed.append(
                Note(
                    "The sigmas were scaled and the observations were not, so these tests say how this survey would "
                    "fare against another instrument's sigmas."
                )
            )
        warnings += failed
    return warnings + _uncontrolled(model) + _components(model)


def _suspects(model: NetworkModel) -> list[str]:
    checks = model.checks
    if not (rows := checks.worst()):
        return []
    worst, *equal = (checks.residuals[row] for row in rows)
    warning = (
        f"Suspect observation: {_said(worst.observation)}. Its normalised residual, {worst.normalised_all:.1f}, is the "
        f"largest and exceeds {checks.threshold:.2f}.{_rivals(equal)}"
    )
    if (others := int((np.abs(checks.normalised) > checks.threshold).sum()) - len(rows)) > 0:
        warning += f" {others} more {'exceeds' if others == 1 else 'exceed'} the limit, but one blunder can cause that."
    return [Suspect(f"{warning} Nothing was removed.")]


def _uncontrolled(model: NetworkModel) -> list[str]:
    alone = [r.observation for r in model.checks.residuals if math.isnan(r.mdb)]
    if not alone:
        return []
    if len(alone) <= 3:
        which = "; ".join(map(_said, alone))
    else:
        which = f"{len(alone):,} observations, to {named(o.target for o in alone)}"
    mark = Note if model.equations.options.design else Weak  # a plan has no readings that could be wrong
    return [mark(f"Uncontrolled, so that an error of any size would go unseen: {which}.")]


def _components(model: NetworkModel) -> list[str]:
    if model.components is None:
        return []
    warnings: list[str] = []
    likely = dict(zip(model.groups, model.likely_components, strict=True)) if model.components else {}
    if few := [f"{name.replace('_', ' ')} {dof:.1f}" for name, (_, dof) in likely.items() if dof < 10]:
        warnings.append(
            Weak(
                f"The variance components rest on little redundancy ({', '.join(few)}), so their factors may be far "
                "off. The calibrated σ and interval allow for that, and the other sigmas do not."
            )
        )
    if kept := [name.replace("_", " ") for name in model.groups if name not in model.components]:
        warnings.append(
            Note(f"Too little redundancy for a variance component, so the stated sigmas hold: {', '.join(kept)}.")
        )
    if model.checks.influences.shape[1]:
        warnings.append(
            Weak(
                "The variance components take up what the Type B influences have put into the residuals, so that part "
                "of them now counts twice."
            )
        )
    return warnings
