"""The tables of a fit study, and the model that they describe."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...core.mistakes import StudyError, at, choice, flag, named, table, whole_number
from ...models.fit import equations
from ...models.fit.basis import check_geometry, mirrored
from ...models.fit.columns import columns_of, count_predictors
from ...models.fit.equations import FRAMES, METHODS, TRANSFORMATIONS, Equation
from ...models.fit.model import Fit
from ...models.fit.noise import Distribution
from ...models.fit.points import Points
from ...quantities import distributions, uncertainty
from ...quantities.units import BARE
from ...readers.points.embedding import embed_points, model_name, origin_of
from ...readers.points.from_tables import read_frame, read_points, repeated
from ...results.fit.details import details as details

KEYS = (
    *("model", "method", "degree", "distribution", "dof", "beta", "bias_correction"),
    *("points", "further", "columns", "units", "sheet", "files", "read_from", "source", "target"),
)
DISTRIBUTIONS = (*(name for name in distributions.NAMES if name != "lognormal"), "joint-laplace")


embed = embed_points


def _equation(spec: Mapping[str, Any]) -> Equation:
    name = model_name(spec)
    with at("degree"):
        if name == "polynomial":
            return equations.equation(name, whole_number(spec.get("degree", 2), 1, equations.HIGHEST_DEGREE))
        if "degree" in spec:
            raise StudyError(f"only a polynomial has a degree, and this model is '{name}'.")
    with at("points"):
        return equations.equation(name, count_predictors(table(spec["points"])))


def _distribution(spec: Mapping[str, Any]) -> Distribution:
    with at("distribution"):
        name = choice(spec.get("distribution", "normal"), DISTRIBUTIONS, "distribution")
    joint = name == "joint-laplace"
    entry = {key: spec[key] for key in ("dof", "beta") if key in spec}
    part = uncertainty.random_part({"sigma": 1.0, "distribution": "normal" if joint else name, **entry}, BARE)
    assert part is not None
    return Distribution(part.shape, joint, part.dof)


def _told_apart(further: Points) -> Points:
    """Further points name outputs, so a repeated name gets a number."""
    names: dict[str, None] = {}
    counts: dict[str, int] = {}
    for name in further.names:
        own = name
        while own in names:
            counts[name] = counts.get(name, 1) + 1
            own = f"{name} ({counts[name]})"
        names[own] = None
    return replace(further, names=list(names))


def build(spec: Mapping[str, Any], sigma_scale: float) -> Fit:
    if not 1e-6 <= sigma_scale <= 1e9:
        raise StudyError("it scales a fit's weights, so it must lie between 1e-6 and 1e9.", "sigma_scale")
    equation, distribution = _equation(spec), _distribution(spec)
    with at("method"):
        method = choice(spec.get("method", "wtls"), METHODS, "method")
    with at("bias_correction"):
        if (correct := flag(spec.get("bias_correction", False))) and method == "l1":
            raise StudyError("it corrects a sum of squares, and the method 'l1' has none.")
    frames = []
    for label in FRAMES:
        with at(label):
            frames.append(read_frame(spec.get(label, {}), "m" if equation.name in TRANSFORMATIONS else "", sigma_scale))
    columns = columns_of(equation.name, equation.sources)
    points = read_points(spec, "points", columns, frames)
    further = read_points(spec, "further", columns.of_further, frames)
    check_geometry(equation, points.coordinates, len(spec["points"][columns.source[0]]) - len(points))
    for own in (points, further):
        own.root  # noqa: B018  refuses a covariance that cannot be

    origin = origin_of(spec)
    notes, taken = list(origin.get("notes", [])), dict(origin.get("columns", {}))
    angular = [label for label, frame in zip(FRAMES, frames, strict=True) if frame.unit in ("deg", "gon")]
    if equation.conformal and angular:
        notes.append(
            f"The {angular[0]} is in longitude and latitude, whose degrees differ in length, so the model "
            f"'{equation.name}' cannot fit it. Project the points to a grid, or over a small area fit 'affine'."
        )
    source, target = (points.sigmas[:, equation.frame(label)].any() for label in FRAMES)
    if source and not target:
        if method in ("wls", "l1"):
            raise StudyError(f"the method '{method}' weighs by the target's sigmas, and there are none. Give them.")
        notes.append("Only the source has sigmas, so the target is taken as exact.")
    if twice := repeated(points.names) + repeated(further.names):
        notes.append(f"A name is repeated: {named(twice)}. Each row counts as a point of its own.")
    if equation.conformal and mirrored(*(points.coordinates[:, equation.frame(label)] for label in FRAMES)):
        notes.append(
            f"The frames look mirrored, which the model '{equation.name}' cannot follow: two axes are probably "
            "swapped in one of them, such as north and east. Swap those columns, or fit an affine transformation."
        )
    if len(further) and equation.targets == 1:
        known, wanted = points.coordinates[:, :-1], further.coordinates
        if (outside := ((wanted < known.min(axis=0)) | (wanted > known.max(axis=0))).any(axis=1)).any():
            names = [name for name, beyond in zip(further.names, outside.tolist(), strict=True) if beyond]
            notes.append(
                f"Extrapolated beyond the points: {named(names)}. The sigmas assume that the model holds there."
            )
    further, account = _told_apart(further), origin.get("account", [])
    return Fit(equation, method, points, further, frames, distribution, sigma_scale, correct, notes, taken, account)
