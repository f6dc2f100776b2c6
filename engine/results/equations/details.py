"""The adjustment of a fit by equations, or of a shape, as the keys of a result. They are those of other fits."""

import math
from collections.abc import Iterator

import numpy as np

from ...core.gravity import Failed, Note, Weak, Wrong
from ...core.mistakes import named, quoted
from ...core.work import Work
from ...methods.analysis import Simulated
from ...models import least_squares
from ...models.equations import shapes
from ...models.equations.model import EquationFit
from ...models.fit.snooping import Snooping, snoop_rows
from ...models.stages.chain import first_of
from ...quantities.rounding import amount, listed, significant
from ..entries import Extras
from ..findings import Findings
from ..fit.records import AdjustmentEntry, FitDetails, Summary, as_records
from ..fit.warnings import serial_correlation, suspects_warning, unchecked_points
from ..global_test import alarm, global_test_warnings, suspects_in_words
from ..json_entries import strict
from ..written import as_the_column

_TOO_FLAT = 2.0  # σ, by which a shape's points must spread in each of its directions


def model_of(result: Findings) -> EquationFit:
    model = first_of(result.analysis.model)
    assert isinstance(model, EquationFit)
    return model


def details(fit: EquationFit, run: Simulated) -> Work[FitDetails]:
    yield 1.0
    snooping = snoop_rows(fit.adjustment, fit.adjustment.design.shape[:2], fit.estimated_sigma is not None)
    entry = _adjustment(fit, snooping)
    count = sum(row["suspect"] for row in entry["residuals"])
    suspects = f"any one of {count:,} points may hold a blunder" if count > 1 else suspects_in_words(count, "point")
    spread = list(_of_spread(fit))
    return FitDetails(
        outputs=_classical(fit, entry["sigma0"], run.coverage),
        warnings=[*fit.notes, *fit.warnings, *_of_sigmas(fit), *spread, *_of_tests(fit, snooping)],
        alarm=alarm(entry, suspects, "the points hardly determine the shape" if spread else ""),
        account=fit.account,
        written=as_the_column(fit.account, "x" if fit.shape else ""),
        switched_off={Weak("Points switched off"): list(map(quoted, fit.points.switched_off))},
        fit=_summary(fit),
        adjustment=entry,
    )


def _sources(fit: EquationFit) -> list[int]:
    return [j for j in range(len(fit.variables)) if j not in fit.alike]


def _summary(fit: EquationFit) -> Summary:
    source, target = ([fit.variables[j] for j in frame] for frame in (_sources(fit), fit.alike))
    shared = [
        units.pop() if len(units := {one.unit.symbol for one in frame}) == 1 else "" for frame in (source, target)
    ]
    summary = Summary(
        model=fit.shape or "equations",
        method="wtls",
        points=len(fit.points),
        source_unit=shared[0],
        target_unit=shared[1],
        columns={one.name: one.heading for one in fit.variables},
        source={one.name: one.unit.symbol for one in source},
        target={one.name: one.unit.symbol for one in target},
    )
    if fit.own:
        summary["equations"] = list(fit.own.equations)
    return summary


def _adjustment(fit: EquationFit, snooping: Snooping) -> AdjustmentEntry:
    found, has_sigma = fit.adjustment, fit.estimated_sigma != 0
    factors, order = np.array([one.unit.factor for one in fit.variables]), _sources(fit) + fit.alike
    residuals, covariances = found.residuals / factors, found.residual_covariances / np.outer(factors, factors)
    detectable = snooping.detectable / [unit.factor for unit in fit.system.units] * (1.0 if has_sigma else math.nan)
    columns = {
        "name": fit.points.names,
        "source": residuals[:, _sources(fit)].tolist(),
        "target": residuals[:, fit.alike].tolist(),
        "normalised": strict(snooping.normalised + 0.0),
        "mdb": strict(detectable if detectable.shape[1] > 1 else detectable[:, 0]),
        "suspect": snooping.suspects.tolist(),
        "redundancy": snooping.redundancy.tolist(),
        "covariance": (covariances[:, order][:, :, order] * has_sigma).tolist(),
    }
    entry: AdjustmentEntry = {
        "observations": snooping.normalised.size,
        "unknowns": len(found.unknowns),
        "dof": found.dof,
        "defect": 0,
        "sigma0": least_squares.unit_sigma(found.squares, found.dof),
        "threshold": snooping.threshold if math.isfinite(snooping.threshold) else None,
        "residuals": as_records(columns),
    }
    if fit.estimated_sigma is None:
        entry["global_test"] = least_squares.global_test(found.squares, found.dof)
    else:
        entry["estimated_sigma"] = fit.estimated_sigma / fit.variables[fit.alike[0]].unit.factor or None
    return entry


def _classical(fit: EquationFit, sigma0: float | None, coverage: float) -> dict[str, Extras]:
    dof, entries = fit.adjustment.dof, dict[str, Extras]()
    sigmas = fit.classical_sigmas * (math.nan if fit.estimated_sigma == 0 else 1.0)
    for output, sigma in zip(fit.outputs, sigmas.tolist(), strict=True):
        value, sigma = output.unit.express(output.value), sigma / output.unit.factor
        entry = least_squares.classical(value, sigma, dof, sigma0, coverage, estimated=bool(fit.estimated_sigma))
        if fit.sigma_dof not in (dof, math.inf):  # the interval has other degrees of freedom than its σ
            entry["probability"] = None
        entries[output.name] = {"classical": entry}
    return entries


def estimate_in_words(fit: EquationFit) -> str:
    """Whose σ it is, and its size."""
    alike = [fit.variables[j] for j in fit.alike]
    size = amount((fit.estimated_sigma or 0) / alike[0].unit.factor, alike[0].unit.symbol, 3)
    return f"σ of {listed([one.name for one in alike])}, estimated from the residuals: {size}"


def _of_sigmas(fit: EquationFit) -> Iterator[str]:
    if fit.estimated_sigma == 0:
        yield Failed(
            "No σ is given, and there are no residuals to estimate one from. The unknowns hold, but their "
            "uncertainty is unknown, not zero. Give the variables' σ."
        )
    elif fit.estimated_sigma:
        exact = [fit.variables[j].name for j in _sources(fit)]
        more = f" {listed(exact)} {'are' if exact[1:] else 'is'} taken as exact." if exact else ""
        more += f" That σ is then multiplied by {fit.enlargement:g}." if fit.enlargement != 1 else ""
        yield Note(f"No σ is given, so there is no global test. The {estimate_in_words(fit)}.{more}")
    elif fit.held:
        yield Note(f"The fit is held fixed where every σ is 0, at: {named(fit.held)}.")
    elif exact := [
        fit.variables[j].name for j in (fit.own.targets if fit.own else fit.alike) if not fit.points.sigmas[:, j].any()
    ]:
        yield Note(f"No σ is given for {listed(exact)}, which {'are' if exact[1:] else 'is'} therefore taken as exact.")


def _of_spread(fit: EquationFit) -> Iterator[str]:
    if not fit.shape or fit.estimated_sigma == 0:
        return
    shape, (extents, directions) = shapes.SHAPES[fit.shape], shapes.principal_axes(fit.observed)
    across = directions[shape.spans - 1]
    if (sigma := math.sqrt(np.median(across @ fit.noisy.covariance @ across))) * _TOO_FLAT > extents[shape.spans - 1]:
        yield Failed(
            f"The points leave a {'plane' if shape.spans == 3 else 'straight line'} by only "
            f"{significant(extents[shape.spans - 1] / sigma)} times their σ. That hardly determines a {shape.noun}, "
            "so every interval is only a guide. Add points that lie further around it."
        )


def _of_tests(fit: EquationFit, snooping: Snooping) -> list[str]:
    found, names = fit.adjustment, fit.points.names
    warnings = global_test_warnings(found.squares, found.dof) if fit.estimated_sigma is None or not found.dof else []
    if snooping.suspects.any():
        warnings.append(Wrong(suspects_warning(names, snooping)))
    if warnings and found.dof and {one.shape.name for one in fit.variables} & {"laplace", "t"}:
        warnings[-1] += " The tests assume normal errors; those with heavier tails fail them more often by chance."
    if snooping.normalised.shape[1] == 1 and found.squares:
        along = _sources(fit)
        order = np.argsort(fit.observed[:, along[0]], kind="stable") if len(along) == 1 else np.arange(len(names))
        scaled = (found.misclosures * np.sqrt(found.weights)).ravel()
        warnings += serial_correlation(scaled[order], len(found.unknowns), "Try another model, or average in blocks.")
    return warnings + (unchecked_points(names, fit.held, snooping) if found.dof else [])
