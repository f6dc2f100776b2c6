"""A fit's result in a few sentences."""

import math

from ...core.mistakes import quoted
from ...models.fit.equations import TRANSFORMATIONS
from ...quantities.rounding import amount, counted, fixed
from ..findings import Findings
from ..headline import for_people
from ..tables import places_of
from .records import details_of
from .tables import parameter_names

_MODELS = {"line": "A line", "polynomial": "A polynomial", "helmert3d": "A 3D Helmert transformation"}
_MODELS |= {"rigid": "A rigid transformation", "similarity": "A similarity transformation"}
_MODELS |= {"affine": "An affine transformation"}
_MOST_SPOKEN = 4  # parameters


def summary_of(result: Findings) -> str:
    fit = details_of(result).fit
    opening = f"{_MODELS.get(fit['model'], 'A linear model')} is fitted to {fit['points']:,} points"
    if fit["model"] not in TRANSFORMATIONS and len(names := parameter_names(result)) <= _MOST_SPOKEN:
        opening += f": {', '.join(parameter_in_words(result, name) for name in names)}"
    return " ".join(filter(None, [f"{opening}.", _largest_residual(result), _further(result), result.details.alarm]))


def parameter_in_words(result: Findings, name: str) -> str:
    (entry, lead), digits = for_people(result, name), result.settings.digits
    words = f"{name} = {fixed(entry['value'], places_of(entry, digits))} {entry['unit']}".rstrip()
    return f"{words} with σ = {amount(lead.sigma, entry['unit'], digits)}" if lead.sigma else words


def _largest_residual(result: Findings) -> str:
    fit, entry = details_of(result).fit, details_of(result).adjustment
    if not entry["dof"]:
        return "No point is left over to check it."
    for frame in ("target", "source"):
        axis, unit = ("y", fit["target_unit"]) if frame == "target" else ("x", fit["source_unit"])
        sizes = [math.hypot(*point[frame]) for point in entry["residuals"]]
        if largest := max(sizes):
            name, size = entry["residuals"][sizes.index(largest)]["name"], result.details.written.amount(largest, unit)
            where = f"the {frame}" if fit["model"] in TRANSFORMATIONS else axis
            return f"The largest residual in {where} is {size}, at point {quoted(name)}."
    return "It passes through them all."


def _further(result: Findings) -> str:
    fit, points = details_of(result).fit, details_of(result).transformed
    if not points:
        return ""
    words = f"It gives {counted(len(points), 'further point')}"
    sigmas = [math.hypot(*point["sigma"]) for point in points if None not in point["sigma"]]
    if not any(sigmas):
        return f"{words}."
    sigma = result.details.written.amount(max(sigmas), fit["target_unit"], result.settings.digits)
    return f"{words}, with a total σ of {'up to ' if len(points) > 1 else ''}{sigma}."
