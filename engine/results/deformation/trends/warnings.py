"""What a reader must know before trusting a velocity or a forecast."""

import math
from collections.abc import Iterator

from ....core.dates import YEAR, in_words, iso
from ....core.gravity import Failed, Note, Weak, Wrong
from ....core.mistakes import first_few, named
from ....core.remedies import ADD_WAVE, DECLARE_WANDER
from ....models.deformation.model import Deformation
from ....models.deformation.table import TableDeformation
from ....quantities.rounding import listed, percent, significant
from ...written import Written
from ..records import PointEntry, Points, Steady
from ..wording import called, heading, length

_MOST_NAMED = 8  # changes with a sentence of their own
_FAR = 2.0  # a forecast further beyond the last epoch than so many times their span


def what_changed(model: Deformation, name: str, points: Points) -> str:
    """Such as "W jumped by 4.1 mm down between 4 October 2022 and 24 April 2023". Empty if nothing did."""
    entry, unit = points[name], Written(model.feet).small()
    if not (change := entry["steady"].get("change")):
        return ""
    if change["sort"] == "wave":
        return f"{called(name)} has a yearly wave"
    dates, point = list(map(str, entry["series"]["dates"])), model.names.index(name)
    epoch, date, sizes = dates.index(change["date"]), in_words(change["date"]), list(change["size"].values())
    size, way = length(math.hypot(*sizes), unit), heading(model, point, sizes)
    if len(dates) < 4:  # every change fits as well as any other
        return f"{called(name)} does not move along a straight line"
    if change["sort"] == "jump":
        return f"{called(name)} jumped by {size} {way} between {in_words(dates[epoch - 1])} and {date}"
    if change["sort"] == "outlier":
        cause = ", by a jump or a bad measurement" if epoch in (0, len(dates) - 1) else " alone"
        return f"{called(name)} lay {size} off its trend on {date}{cause}"
    velocity = model.trend.coefficients[model.displacement.of(point), 1]
    verb = "has sped up" if velocity @ sizes > 0 else "has slowed down or turned"
    return f"{called(name)} {verb} since about {date}, by {size} a year {way}"


def _is_too_sure(steady: Steady) -> bool:
    return steady.get("correlated", False) and steady.get("noise", {"factor": math.inf})["factor"] > 1.2


def _has_few_epochs(entry: PointEntry) -> bool:
    return len(entry["series"]["dates"]) <= (4 if "wave" in entry else 2)


def trend_warnings(model: Deformation, points: Points) -> Iterator[str]:
    question, steady = model.question, {name: entry["steady"] for name, entry in points.items()}
    has_forecast = question.until is not None or question.limit
    spoilt, come, are = ("velocity and forecast", "come", "are") if has_forecast else ("velocity", "comes", "is")
    changed = {name: one["change"]["sort"] for name, one in steady.items() if "change" in one}
    broken = [name for name, sort in changed.items() if sort != "wave"]
    for name in broken[:_MOST_NAMED]:
        words = what_changed(model, name, points)
        yield Failed(f"Not steady: {words}. Its {spoilt} {come} from one line through all epochs, which misleads.")
    if rest := broken[_MOST_NAMED:]:
        yield Failed(f"Not steady either, which spoils their {spoilt}: {named(rest, 100)}.")
    if waving := [name for name, sort in changed.items() if sort == "wave"]:
        yield Failed(f"A yearly wave shows at {named(waving, 100)}, which biases the {spoilt}. {ADD_WAVE}.")
    if correlated := [name for name, one in steady.items() if _is_too_sure(one)]:
        yield _of_noise(model, correlated, steady, spoilt)
    others = {
        name: one for name, one in steady.items() if name not in (*changed, *correlated) and one["passed"] is False
    }
    if loose := [name for name, one in others.items() if one["doubtful"]]:
        times = [
            f"{name} ({significant(math.sqrt(steady[name]['statistic'] / steady[name]['dof']))})" for name in loose
        ]
        yield Failed(
            f"The epochs scatter about their trend by so many times their σ: {first_few(times, 100)}. The movement is "
            f"not steady, or an influence is missing, so the {spoilt} {are} less certain than stated."
        )
    if has_forecast and (narrow := [name for name in others if name not in loose]):
        yield Note(
            f"The trend narrowly fails its test at {named(narrow, 100)}, as {percent(question.significance)} of steady "
            "points will by chance. Look at the series before relying on the forecast."
        )
    # A point that the datum follows has no redundancy either, however many epochs there are. That has its own warning.
    untested = [name for name, one in steady.items() if not one["dof"] and _has_few_epochs(points[name])]
    if has_forecast and untested:
        yield Weak(f"The epochs are too few to test whether the trend is steady at {named(untested, 100)}.")
    if question.annual and (plain := [name for name, entry in points.items() if "wave" not in entry]):
        yield Weak(f"The dates of {named(plain, 100)} cannot tell a yearly wave from a line, so none was fitted.")
    assert model.days is not None
    first, last = float(model.days.min()), float(model.days.max())
    if question.until is not None and question.until - last > _FAR * (last - first):
        yield Weak(
            f"The forecast for {iso(question.until)} reaches {significant((question.until - last) / YEAR)} years "
            f"beyond epochs that span {significant((last - first) / YEAR)}. No interval allows for a change of "
            "the trend."
        )


def _of_noise(model: Deformation, names: list[str], steady: dict[str, Steady], spoilt: str) -> str:
    noises = sorted((steady[name]["noise"] for name in names if "noise" in steady[name]), key=lambda one: one["factor"])
    words = f"The residuals of {named(names, 100)} are correlated in time, beyond what the study declares"
    if not noises:
        return Wrong(f"{words}, which makes the {spoilt} less certain than stated.")
    factors = dict.fromkeys(significant(one["factor"]) for one in (noises[0], noises[-1]))
    usual, effect = noises[len(noises) // 2], "position" if isinstance(model, TableDeformation) else "pillar"
    sigma, time = Written(model.feet).amount(usual["sigma"]), significant(usual["correlation_time"])
    return Wrong(
        f"{words}. The σ of the {spoilt} is roughly {' to '.join(factors)} times too small, unless the movement "
        f'itself is unsteady. {DECLARE_WANDER}: {effect} = {{ sigma = "{sigma}", correlation_time = "{time} day" }}.'
    )


def trend_alarm(model: Deformation, points: Points) -> str:
    """The sentence beside the answer, so that no forecast stands without it."""
    changed = [name for name, entry in points.items() if "change" in entry["steady"]]
    found = [what_changed(model, name, points) for name in changed] if len(changed) < 3 else []
    found += [f"{listed(changed)} do not move steadily"] if len(changed) > 2 else []
    if correlated := [name for name, entry in points.items() if _is_too_sure(entry["steady"])]:
        found.append(f"the noise of {listed(correlated)} is correlated in time")
    if loose := [
        name for name, one in points.items() if one["steady"]["doubtful"] and name not in (*changed, *correlated)
    ]:
        found.append(f"the trend does not fit {listed(loose)}")
    opening = "Some trends cannot be relied on" if len(points) > 1 else "Do not rely on this trend"
    return f"{opening}: {', and '.join(found)}." if found else ""
