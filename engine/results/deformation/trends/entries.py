"""Each point's series, velocity, test of the trend and crossing of the limit. In m, and m/yr."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ....core.arrays import Floats
from ....core.dates import SECONDS, YEAR, iso, iso_day
from ....core.work import Work
from ....models.deformation.model import PER_YEAR, Deformation
from ....models.deformation.point_tests import PointTest
from ....models.deformation.steadiness import Steadiness
from ...findings import Findings
from ..records import Crossing, Points, Speed, Steady, Velocity, comparison_of, model_of
from ..verdicts import cut_at, fuzzy_entry, tests_entry

_MOST_NOISES = 12  # points whose correlated noise is estimated, which takes a fifth of a second for a long series
_NEVER = 1000  # years

_iso = lru_cache(4096)(iso)  # most points share their dates


def add_trends(model: Deformation, points: Points, random: Floats, every: Floats, coverage: float) -> Work[None]:
    """`random` are trials of the random errors alone, and `every` those of all."""
    cut, estimated = cut_at(model, 0.0), 0
    needed_trials = (every, random) if model.errors.has_systematic else (every,)
    for point, entry in enumerate(points.values()):
        test = PointTest(model, point, model.velocity)
        lengths = [np.divide(test.lengths(trials[test.rows], coverage), PER_YEAR.factor) for trials in needed_trials]
        speed = Speed(interval=_ends(lengths[0], coverage))
        reach = test.reach(*cut) / PER_YEAR.factor if model.errors.has_systematic else np.zeros(2)
        if model.errors.has_systematic:
            speed["random_only"] = _ends(lengths[1], coverage)
            speed["fuzzy"] = (reach + speed["random_only"]).tolist()
        entry["series"] = _series(model, point)
        entry["velocity"] = velocity = Velocity(**tests_entry(model, test, model.velocity, random, cut), speed=speed)
        entry["steady"] = _steady(model, point, thorough=estimated < _MOST_NOISES)
        estimated += "noise" in entry["steady"]
        if model.trend.has_wave[rows := model.displacement.of(point)].any():
            amplitudes = np.linalg.norm(model.trend.coefficients[rows, 2:], axis=1).tolist()
            entry["wave"] = dict(zip(_axes(model, point), amplitudes, strict=True))
        if limit := model.question.limit:
            entry["crossing"] = crossing = crossing_of(model, point, velocity)
            if model.question.until is not None:
                needed = limit / (model.spans[point] / SECONDS / YEAR)
                crossing["probability"] = _share(lengths[0][1], needed)
                if model.errors.has_systematic:
                    least, most = lengths[1] + reach[:, None]
                    crossing["fuzzy_probability"] = [_share(least, needed), _share(most, needed)]
        yield point / len(points)


def _share(speeds: Floats, needed: float) -> float:
    return float((speeds > needed).mean()) if len(speeds) else math.nan


def _ends(lengths: Floats, coverage: float) -> list[float]:
    if not lengths.size:
        return [math.nan, math.nan]
    return [float(np.quantile(one, (1 + side * coverage) / 2)) for one, side in zip(lengths, (-1, 1), strict=True)]


def _axes(model: Deformation, point: int) -> list[str]:
    return [axis for axis, has in zip("xyz", model.has[point], strict=True) if has]


def _series(model: Deformation, point: int) -> dict[str, list[str] | list[float]]:
    assert model.days is not None
    present = model.present[rows := model.displacement.of(point)]
    kept = present.any(axis=0)
    series: dict[str, list[str] | list[float]] = {"dates": list(map(_iso, model.days[point, kept].tolist()))}
    for prefix, numbers in (("d", model.shifts[rows]), ("sigma_d", model.series_sigmas(point))):
        for axis, own in zip(_axes(model, point), np.where(present, numbers, np.nan), strict=True):
            series[prefix + axis] = own[kept].tolist()
    return series


def _steady(model: Deformation, point: int, *, thorough: bool) -> Steady:
    assert model.days is not None
    test, significance = Steadiness(model, point), model.question.significance
    statistic, dof, limit = test.fit.statistic, test.fit.dof, test.limit(significance)
    steady = Steady(statistic=statistic, dof=dof, limit=limit, passed=statistic <= limit if dof else None)
    # A warning is for the whole study, so its level is shared among the points.
    steady["doubtful"] = statistic > test.limit(level := significance / len(model.names))
    change, is_correlated = test.finding(level, thorough=thorough)
    if change:
        sizes = dict(zip(_axes(model, point), change.size.tolist(), strict=True))
        steady["change"] = {"sort": change.sort, "date": iso(model.days[point, change.epoch]), "size": sizes}
    if is_correlated:
        steady["correlated"] = True
    if is_correlated and thorough:
        wander, sigma, axis = test.noise()
        slopes = model.jacobian[model.velocity.of(point)[axis]] / PER_YEAR.factor
        stated = float(np.linalg.norm(slopes * model.errors.sigma * model.random))
        factor = sigma / stated if stated else math.inf
        steady["noise"] = {"sigma": wander.sigma, "correlation_time": wander.time * YEAR, "factor": factor}
    return steady


def crossing_of(model: Deformation, point: int, velocity: Velocity) -> Crossing:
    """A point that may stand still may never reach the limit."""

    def reached(speed: float) -> str | None:
        years = (model.question.limit or 0.0) / speed if speed > 0 else math.inf
        return iso_day(model.starts[point] + YEAR * years) if years < _NEVER else None

    def between(speeds: Sequence[float], verdict: str) -> list[str | None]:
        return [reached(speeds[1]), reached(speeds[0]) if verdict == "moved" else None]

    speed = velocity["speed"]
    crossing = Crossing(
        median=reached(velocity["length"]), interval=between(speed["interval"], velocity["mc"]["verdict"])
    )
    if "fuzzy" in speed:
        crossing["fuzzy"] = between(speed["fuzzy"], velocity["fuzzy"]["verdict"])
    return crossing


@lru_cache(12)
def velocities_at(result: Findings, alpha: float = 0.0) -> dict[str, Velocity]:
    """Each point's velocity, with the fuzzy verdict and speeds of an α-cut."""
    model, found = (
        model_of(result),
        {name: entry["velocity"] for name, entry in comparison_of(result)["points"].items()},
    )
    if alpha and model.errors.has_systematic:
        cut = cut_at(model, alpha)
        for point, (name, entry) in enumerate(found.items()):
            test = PointTest(model, point, model.velocity)
            speeds = (test.reach(*cut) / PER_YEAR.factor + entry["speed"]["random_only"]).tolist()
            found[name] = entry | {"fuzzy": fuzzy_entry(test, *cut, entry["mc"]["limit"])}
            found[name]["speed"] = entry["speed"] | {"fuzzy": speeds}
    return found
