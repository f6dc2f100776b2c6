"""Velocities and forecasts in words, for the owner of the structure."""

from collections.abc import Iterator

from ....core.dates import in_words, iso
from ....models.least_squares import POWER
from ....quantities.rounding import counted, listed, percent
from ...findings import Findings
from ..records import Velocity, comparison_of, model_of, verdict_of
from ..tables import chance
from ..wording import called, heading, length, span_of, undecided
from .entries import crossing_of, velocities_at

METHOD = (
    "A velocity is the slope of a straight line through a coordinate's epochs, each weighted by its variance over the "
    "errors that are drawn anew. It is tested as a displacement is. A forecast prolongs that line from the point's "
    "first date, and holds only while the trend does. The test of the trend compares the residuals with every "
    "random error."
)


def fastest(result: Findings, alpha: float = 0.0) -> str:
    """Of the points that move, if any does."""
    points = velocities_at(result, alpha)
    return max(points, key=lambda name: (verdict_of(points[name]) == "moved", points[name]["length"]))


def _how(result: Findings, name: str, velocity: Velocity) -> tuple[str, str]:
    model = model_of(result)
    way = heading(model, point := model.names.index(name), model.values[model.velocity.of(point)])
    return way, f"{length(velocity['length'], result.details.written.small())} a year"


def _passing(result: Findings, name: str, velocity: Velocity) -> str:
    """To follow the point's name: when it passes the limit, with systematic errors at their worst."""
    model = model_of(result)
    change = comparison_of(result)["points"][name]["steady"].get("change")
    if not model.question.limit or model.days is None or (change and change["sort"] != "wave"):
        return ""  # a line through a jump foretells nothing
    crossing = crossing_of(model, point := model.names.index(name), velocity)
    limit = result.details.written.small().stated(model.question.limit)
    first, last = crossing.get("fuzzy", crossing["interval"])
    if not first:
        return f"will not reach {limit} at this rate"
    if not last:
        return f"could pass {limit} in {in_words(first, with_day=False)} at the earliest"
    has_passed = last <= iso(model.days[point, -1])
    ends = [in_words(end, with_day=first[:7] == last[:7]) for end in (first, last)]
    when = f"on {ends[0]}" if first == last else f"between {ends[0]} and {ends[1]}"
    return f"{'probably passed' if has_passed else 'will probably pass'} {limit} {when}"


def _moves(result: Findings, name: str, velocity: Velocity) -> str:
    (way, speed), passing = _how(result, name, velocity), _passing(result, name, velocity)
    verb = "moves" if comparison_of(result)["any_moving"] else "may be moving"
    return f"{called(name, opening=True)} {verb} {way} by {speed}{f', and {passing}' if passing else ''}."


def answer(result: Findings, alpha: float = 0.0) -> str:
    points, unit = velocities_at(result, alpha), result.details.written.small()
    moving, open_ = ([n for n, entry in points.items() if verdict_of(entry) == word] for word in ("moved", "undecided"))
    if open_ and not moving:
        return f"A trend is neither proven nor ruled out.{undecided(open_)}"
    if not moving:
        sizes = span_of([entry["detectable"] for entry in points.values()], unit)
        seen = f"; a velocity of {sizes} a year would probably have shown" if sizes else ""
        who = f"None of the {len(points):,} points" if len(points) > 1 else called(*points, opening=True)
        return f"{who} shows {'a' if len(points) > 1 else 'no'} trend{seen}."
    words = _moves(result, name := fastest(result, alpha), points[name])
    if not comparison_of(result)["any_moving"]:
        words += " Among so many points, that may be a false alarm."
    elif len(points) > 1:
        words += f" Of {len(points):,} points, {f'{len(moving):,} are' if moving[1:] else 'it alone is'} shown to move."
    return words + undecided(open_)


def of_point(result: Findings, name: str, alpha: float = 0.0) -> str:
    model, entry, velocity = model_of(result), comparison_of(result)["points"][name], velocities_at(result, alpha)[name]
    (way, speed), unit, who = _how(result, name, velocity), result.details.written.small(), called(name, opening=True)
    if (verdict := verdict_of(velocity)) == "moved":
        words = "" if name == fastest(result, alpha) else _moves(result, name, velocity)  # the answer has said it
    else:
        words = f"{who} shows no trend: the errors can explain its {speed}."
        if verdict == "undecided":
            words = f"{who} is undecided: its {speed} {way} may be a movement, or systematic errors."
        words += f" It {passing}." if (passing := _passing(result, name, velocity)) else ""
    if (until := model.question.until) is not None:
        date, crossing = in_words(iso(until)), entry.get("crossing", {})
        size = length(velocity["length"] * model.velocity.unit.factor * model.spans[model.names.index(name)], unit)
        words += f" The trend of {called(name)} gives {size} by {date}"
        words += (
            f"; the chance that the limit is passed by then is {chance(crossing['probability'])}." if crossing else "."
        )
    if least := span_of([velocity["detectable"]], unit):
        words += f" From {least} a year on, a trend in any direction is found in {percent(POWER)} of cases."
    return words.lstrip()


def context(result: Findings) -> Iterator[str]:
    model, points = model_of(result), comparison_of(result)["points"]
    assert model.days is not None
    first, last = (in_words(iso(day)) for day in (model.days.min(), model.days.max()))
    count = len({date for entry in points.values() for date in entry["series"]["dates"]})
    yield f"There are {counted(count, 'epoch')}, from {first} to {last}."
    if model.question.limit:
        bounded = ", if the systematic errors pull one way" if model.errors.has_systematic else ""
        yield (
            f"A limit counts from each point's first date. Its range of dates holds with "
            f"{percent(result.settings.coverage)} probability{bounded}, and only while the trend goes on."
        )
    if steady := [
        name for name, entry in points.items() if entry["steady"]["passed"] and "change" not in entry["steady"]
    ]:
        yield f"A steady trend fits {'every point' if len(steady) == len(points) else listed(steady, 12)}."
