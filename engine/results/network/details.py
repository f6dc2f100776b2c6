"""What an adjustment adds to a result: its tests, its residuals, and each point's ellipse and ellipsoid."""

import math

import numpy as np
from scipy import special

from ...core.angles import GON_PER_RAD
from ...core.arrays import Floats, Ints
from ...core.gravity import Note, Weak
from ...core.work import Work
from ...methods.analysis import Simulated
from ...methods.normality import normality_entries
from ...methods.protocol import Model
from ...models import least_squares
from ...models.network.equations import Equations
from ...models.network.model import NetworkModel, calibrated
from ...models.network.solving import MIRRORED
from ...models.network.survey import ANGULAR
from ...quantities.distributions import coverage_factor
from ...quantities.ellipses import ellipse_entries
from ..entries import Extras, Figures
from ..global_test import alarm, suspects_in_words
from .adjustment import adjustment_entry, adjustment_warnings, switched_off
from .flat_earth import flat_earth_warnings
from .records import NetworkDetails, Shape, written_of


def details(model: NetworkModel, run: Simulated) -> Work[NetworkDetails]:
    adjustment, equations, entry = model.adjustment, model.equations, adjustment_entry(model)
    yield 0.5
    sigmas, dof, estimated = model.sigmas, entry["dof"], bool(model.components)
    outputs = classical_entries(
        model,
        run,
        model.classical_sigmas,
        sigmas,
        dof,
        entry["sigma0"],
        estimated=estimated,
        planned=equations.options.design,
    )
    if model.components:
        add_calibrated(outputs, model, *calibrated(sigmas**2, [(model, model.group_variances)]), run.coverage)
    rows = equations.columns[:-1]
    methods = {"classical": adjustment.point_covariances, "vpl1": model.point_covariances}
    methods["mc"] = point_blocks(rows, run.covariance)
    warnings = equations.warnings + flat_earth_warnings(adjustment, sigmas[: equations.coordinate_count])
    warnings += adjustment_warnings(model)
    idle = [e.link.name for e, index in zip(model.effects, model.chain.indices, strict=True) if not len(index)]
    if idle:
        warnings.append(Weak(f"No observation of this network is subject to: {', '.join(dict.fromkeys(idle))}."))
    suspects = suspects_in_words(sum(r["suspect"] for r in entry["residuals"]), "observation")
    swapped = "Do not rely on this yet: the axes may be swapped." if MIRRORED in warnings else ""
    words = Note("Planned observations switched off") if equations.options.design else Weak("Observations switched off")
    return NetworkDetails(
        outputs=outputs,
        warnings=warnings,
        alarm=alarm(entry, suspects) or swapped,
        account=equations.survey.account,
        written=written_of(equations.survey),
        switched_off={words: switched_off(model)},
        adjustment=entry,
        points=points_entry(equations, methods),
        earth=_earth(equations),
        instrument=_instrument(equations) or None,
        field=equations.survey.field_file,
    )


def classical_entries(
    model: Model,
    run: Simulated,
    type_a: Floats,
    whole: Floats,
    dof: int,
    sigma0: float | None,
    *,
    estimated: bool,
    planned: bool,
) -> dict[str, Extras]:
    """Each output's `classical` and `normality`, from its σ by `type_a` alone and over the `whole` of the errors."""
    tests = normality_entries(run.head, np.array([output.resolution for output in model.outputs]))
    factor, entries = least_squares.t_factor(dof, run.coverage), dict[str, Extras]()
    for output, sigma, truly, test in zip(model.outputs, type_a.tolist(), whole.tolist(), tests, strict=True):
        size = output.unit.factor
        classical = least_squares.classical(output.value / size, sigma / size, dof, sigma0, run.coverage)
        if factor and truly > output.resolution:  # the interval knows Type A alone, and the truth feels every influence
            share = special.stdtr(dof if estimated else math.inf, factor * sigma / truly)
            classical["probability"] = float(2 * share - 1)
        if planned:
            half = coverage_factor(run.coverage) * sigma
            holds = math.erf(half / truly / math.sqrt(2)) if truly > 1.0001 * sigma else None
            interval = [(output.value - half) / size, (output.value + half) / size]
            classical["normal"] = {"interval": interval, "probability": holds}
        entries[output.name] = {"classical": classical, "normality": test} if test else {"classical": classical}
    return entries


def add_calibrated(entries: dict[str, Extras], model: Model, variances: Floats, dofs: Floats, coverage: float) -> None:
    """Give each output the σ and the t interval of its variance."""
    for output, sigma, dof in zip(model.outputs, np.sqrt(variances).tolist(), dofs.tolist(), strict=True):
        half, size = coverage_factor(coverage, dof) * sigma, output.unit.factor
        interval = [(output.value - half) / size, (output.value + half) / size]
        known = dof if dof < math.inf else None
        entries[output.name]["calibrated"] = Figures(sigma=sigma / size, interval=interval, dof=known)


def _earth(equations: Equations) -> dict[str, object] | None:
    if not (globe := equations.globe):
        return None
    name = "a local grid" if globe.local else globe.grid.name
    return {"crs": equations.earth.crs, "name": name, "refraction": globe.refraction, "height": globe.height}


def _instrument(equations: Equations) -> dict[str, float]:
    """The sigmas that were taken from it."""
    sigmas = {}
    for key, constant, share in equations.instrument:
        sigmas[key] = constant * (GON_PER_RAD if key in ANGULAR else 1.0)
        if key == "distance":
            sigmas["distance_ppm"] = 1e6 * share
    return sigmas


def point_blocks(rows: Ints, covariance: Floats) -> Floats:
    """Each point's 3 × 3 part of a covariance matrix. `rows` is points × 3, with −1 for what is not adjusted."""
    adjusted = (rows[:, :, None] >= 0) & (rows[:, None, :] >= 0)
    return np.where(adjusted, covariance[rows[:, :, None], rows[:, None, :]], 0.0)


def points_entry(equations: Equations, methods: dict[str, Floats]) -> dict[str, dict[str, Shape]]:
    """The result's `points`: by each method, the standard ellipse, and in space the standard ellipsoid."""
    rows = equations.columns[:-1]
    entry: dict[str, dict[str, Shape]] = {
        name: {} for name, point in zip(equations.names, rows, strict=True) if point[0] >= 0
    }
    for method, blocks in methods.items():
        if not np.isfinite(blocks).all():  # too few trials succeeded, and the result says so
            continue
        ellipses = ellipse_entries(blocks[:, :2, :2])
        variances, directions = np.linalg.eigh(blocks)
        axes, directions = np.sqrt(np.maximum(variances[:, ::-1], 0)).tolist(), directions.mT[:, ::-1]
        upwards = (directions * np.where(directions[:, :, 2:] < 0, -1, 1)).tolist()
        for k in np.flatnonzero(rows[:, 0] >= 0).tolist():
            figures = Shape(ellipse=ellipses[k])
            if rows[k, 2] >= 0:
                figures["ellipsoid"] = {"axes": axes[k], "directions": upwards[k]}
            entry[equations.names[k]][method] = figures
    return entry
