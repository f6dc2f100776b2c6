"""What a reader must know before trusting a comparison."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from ...core.arrays import Bools, Floats
from ...core.dates import iso
from ...core.gravity import Failed, LeftOut, Note, Weak, Wrong, reworded
from ...core.mistakes import named
from ...core.remedies import SAME_CRS
from ...models.deformation.congruence import Test
from ...models.deformation.model import Deformation
from ...models.deformation.networks import NetworkDeformation
from ...models.deformation.point_tests import FEWEST_BEYOND
from ...models.deformation.table import TableDeformation
from ...models.least_squares import SIGNIFICANCE
from ...models.network.earth import FLAT
from ...quantities.rounding import listed, percent, significant
from ..network.adjustment import adjustment_warnings, switched_off
from ..network.flat_earth import flat_earth_warnings
from ..network.records import written_of
from .records import Comparison, Points

_OWN_DATES = "A displacement and a forecast count from the point's own first date."


def warnings_of(model: Deformation, points: Points, trials: int) -> Iterator[str]:
    if isinstance(model, TableDeformation):
        yield from (*model.table.warnings, *_of_gaps(model))
    if isinstance(model, NetworkDeformation):
        yield from _of_networks(model, points)
    if blind := [name for name, entry in points.items() if math.isinf(entry["detectable"])]:
        why = "the datum follows it" + (", or no error that is switched on acts on it" if model.silent else "")
        yield Note(f"No detectable movement can be given for {named(blind)}: in some direction {why}.")
    if trials * (significance := model.question.significance) < FEWEST_BEYOND:
        yield Weak(
            f"{trials:,} trials are too few for a limit at the {percent(significance)} level, so Monte Carlo's "
            "tests take theirs from χ², as if all errors were normal."
        )
    if model.silent and not model.planned:
        yield Weak(
            "Some Type A noise is switched off, but the readings still hold theirs, so Monte Carlo's tests may "
            "take it for movement. The search for stable points keeps it."
        )


def _of_gaps(model: TableDeformation) -> Iterator[str]:
    """A day or two that a receiver has lost needs no word; a point that came late or went early does."""
    days = model.table.days
    slack = 0.02 * np.ptp(days)
    if (short := (days[:, 0] > days.min() + slack) | (days[:, -1] < days.max() - slack)).any():
        yield Note(f"Not measured from the first date to the last: {_named(model, short)}. {_OWN_DATES}")
    counts = np.bincount(model.points, model.present.sum(axis=1)) / model.has.sum(axis=1)
    if (gappy := (counts < 0.98 * counts.max()) & ~short).any():
        yield Note(f"Measured on fewer dates than others: {_named(model, gappy)}.")


def _of_networks(model: NetworkDeformation, points: Points) -> Iterator[str]:
    if twins := _twins(model):
        yield Wrong(f"{twins[0].upper()}{twins[1:]} have the very same readings. Was one file given twice?")
    yield from (
        *_of_search(model),
        *_of_datum(model, points),
        *_of_overlap(model),
        *_of_frames(model),
        *_of_epochs(model),
    )
    acting = {source.name for source in model.errors.sources}
    if idle := [e.link.name for network in model.networks for e in network.effects if e.link.name not in acting]:
        which = "either" if len(model.epochs) == 2 else "any"
        yield Weak(f"No observation of {which} epoch is subject to: {', '.join(dict.fromkeys(idle))}.")


def _twins(model: NetworkDeformation) -> str:
    """Words for two epochs that are one survey; empty if there are none."""
    seen: dict[bytes, int] = {}
    for k, epoch in enumerate(() if model.planned else model.epochs):
        if (before := seen.setdefault(epoch.equations.values.tobytes(), k)) != k:
            return "the two epochs" if len(model.epochs) == 2 else _which(model, [before, k])
    return ""


def _which(model: NetworkDeformation, epochs: list[int]) -> str:
    """Such as "the first epoch", or "the epochs of 2023-04-24 and 2023-10-04"."""
    if model.days is None or len(epochs) == 1:
        return f"the {model.called(epochs[0])}"
    return f"the epochs of {listed([iso(model.days[0, k]) for k in epochs])}"


def _named(model: Deformation, points: Bools) -> str:
    return named(name for name, chosen in zip(model.names, points, strict=True) if chosen)


def _length(model: NetworkDeformation, metres: float) -> str:
    return written_of(model.equations.survey).amount(metres)


def _few(model: NetworkDeformation) -> bool:
    """Whether the stable points are a minority, and so few that they may agree by chance."""
    last = model.search.steps[-1]
    return bool(last.passed and 2 * last.members.sum() < model.candidates.sum() and last.dof <= 3)


def _moved_by(model: NetworkDeformation, members: Bools) -> Floats:
    """What the datum of other points adds to each displacement."""
    return (model.weights[0] * (model.in_datum(model.aligned, members) - model.in_datum(model.aligned))).sum(axis=1)


def _change(model: NetworkDeformation, members: Bools) -> float:
    """The most that a displacement changes in the datum of other points, in m. 0 if none does by more than its σ."""
    change, variances = np.abs(_moved_by(model, members)), model.classical_covariance.diagonal()
    matters = change**2 > np.maximum(variances[: len(change)], 1e-4 * model.typical_variance(model.displacement))
    return float(change.max()) if matters.any() else 0.0


def _rival(model: NetworkDeformation) -> tuple[Test, float] | None:
    """Another group that fits about as well and gives other displacements, with the largest change in m."""
    return next(((rival, change) for rival in model.search.rivals if (change := _change(model, rival.members))), None)


def _of_search(model: NetworkDeformation) -> Iterator[str]:
    last = model.search.steps[-1]
    if model.planned:
        return
    failed = f"T = {last.statistic:.1f} exceeds {last.limit:.1f}"
    if not last.dof:
        yield Weak(
            f"The datum rests on {_named(model, last.members)} alone, so nothing tests whether that is stable. Every "
            "displacement is relative to it."
        )
    elif not last.passed and model.question.stable is not None:
        yield Failed(
            f"The points chosen as stable fail the congruence test ({failed}), so the datum may have moved with them."
        )
    elif not last.passed:
        bounded = " The test knows only random errors, so the systematic ones may be the cause."
        yield Failed(
            f"No congruent group exists: no subset of {_named(model, last.members)} passes the test, so there are "
            f"no stable points. The datum rests on all of them ({failed}), and the displacements show only how the "
            "shape differs, not which points moved. Check the sigmas, the influences and the points' names."
            f"{bounded if model.errors.has_systematic else ''}"
        )
    elif _few(model):
        yield Failed(
            f"Only {_named(model, last.members)} of {model.candidates.sum()} points are congruent. So few may agree by "
            "chance, or have moved together."
        )
    if model.stretch:
        size, epoch = model.stretch
        yield Wrong(
            f"The {model.called(epoch)} is {significant(1e6 * abs(size), 2)} ppm "
            f"{'larger' if size > 0 else 'smaller'} than the first, and apart from that "
            f"{_named(model, model.candidates)} have kept their shape. Check the distance meter and the weather "
            "correction, or give 'scale' as an effect with a sigma."
        )
    if (found := _rival(model)) and not found[0].passed:
        rival, change = found
        yield Weak(
            f"The stable points are in doubt. The search left out {_named(model, rival.members & ~last.members)}, but "
            f"leaving out {_named(model, last.members & ~rival.members)} instead fits nearly as well "
            f"(T = {rival.statistic:.1f} against {last.statistic:.1f}). Displacements would then differ by up to "
            f"{_length(model, change)}, which no interval includes. Choose the stable points if you know the site."
        )
    elif found:
        yield Weak(
            f"The stable points are ambiguous: two groups fit equally well, as far as the congruence test can "
            f"tell. The datum rests on {_named(model, last.members)} (T = {last.statistic:.1f}, limit "
            f"{last.limit:.1f}). With {_named(model, found[0].members)} (T = {found[0].statistic:.1f}) displacements "
            f"would differ by up to {_length(model, found[1])}. Choose the stable points yourself if you know the site."
        )


def _of_datum(model: NetworkDeformation, points: Points) -> Iterator[str]:
    """A point may have moved by too little to fail the congruence test, and then takes the datum along."""
    tests = [entry.get("velocity", entry)["mc"] for entry in points.values()]
    limits = [test["limit"] for test in tests]
    if model.days is not None:  # a creep shows best in the velocity. The level is shared among the stable points
        level, shared = model.question.significance, model.question.significance / model.stable.sum()
        ranks = [max(test["dof"], 1) for test in tests]
        limits = (limits * special.chdtri(ranks, shared) / special.chdtri(ranks, level)).tolist()
    statistics = np.array([test.get("statistic", 0.0) for test in tests])
    sizes = model.stable * statistics / np.where(limits, limits, math.inf)
    others = model.stable & (np.arange(len(sizes)) != sizes.argmax())
    if (
        sizes.max() > 1
        and model.search.steps[-1].passed
        and model.holds_datum(others)
        and (change := _change(model, others))
    ):
        yield Weak(
            f"The stable points are in doubt: they pass as a group, but {_named(model, model.stable & ~others)} fails "
            f"its own test. Without it displacements would differ by up to {_length(model, change)}, which "
            "no interval includes. Choose the stable points yourself if you know the site."
        )


def _of_overlap(model: NetworkDeformation) -> Iterator[str]:
    shared = dict(zip(model.names, model.has, strict=True))
    lacking: dict[str, list[int]] = {}
    for k, epoch in enumerate(model.epochs):
        in_epoch, only = dict(zip(epoch.equations.names, epoch.has, strict=True)), f"Only in the {model.called(k)}"
        if alone := [name for name in in_epoch if name not in shared]:
            yield LeftOut(f"{only}, and so not compared: {named(alone, 100)}.")
        for axis, part in ((0, "position"), (2, "height")):
            if alone := [
                name for name, has in in_epoch.items() if has[axis] and name in shared and not shared[name][axis]
            ]:
                yield LeftOut(f"{only}, and so not compared: the {part} of {named(alone, 100)}.")
        for point in np.unique(model.points[~model.present[:, k]]).tolist():
            lacking.setdefault(model.names[point], []).append(k)
    for epochs in dict.fromkeys(map(tuple, lacking.values())):
        names = named((name for name, own in lacking.items() if tuple(own) == epochs), 100)
        text = f"Missing from {_which(model, list(epochs))}, wholly or in part: {names}."
        if 0 in epochs:
            text += f" {_OWN_DATES}"
        elif len(model.epochs) - 1 in epochs:
            text += " Its displacement ends earlier."
        yield Note(text)
    always = {name for name, own in zip(model.names, model.always, strict=True) if own.any()}
    if idle := [name for name in model.question.stable or model.question.reference or () if name not in always]:
        every = "both epochs" if len(model.epochs) == 2 else "every epoch"
        yield LeftOut(f"Not determined in {every}, and so of no use to the datum: {named(idle)}.")


def _of_frames(model: NetworkDeformation) -> Iterator[str]:
    free = [set(epoch.free_motions) for epoch in model.epochs]
    if extra := [name for name in model.motions if name not in set.intersection(*free)]:
        yield Note(
            f"The epochs' datum defects differ: {listed([*dict.fromkeys(str(len(one)) for one in free)])}. The "
            f"comparison takes the larger, and leaves free what not every epoch determines: {listed(extra)}."
        )
    earths = [epoch.equations.earth.crs for epoch in model.epochs]
    if (other := next((k for k, crs in enumerate(earths) if crs != earths[0]), 0)) and model.has[:, 0].any():
        words = ["a flat Earth" if crs == FLAT else f"the round Earth ({crs[:40]})" for crs in map(str, earths)]
        yield (
            f"The first epoch is adjusted on {words[0]} and the {model.called(other)} on {words[other]}, so curvature "
            f"or a grid's scale may pass for movement. {SAME_CRS}."
        )


def _of_epochs(model: NetworkDeformation) -> Iterator[str]:
    # What a flat Earth leaves out cancels between epochs that have the same sights.
    sights = {frozenset((o.kind, o.station, o.target) for o in epoch.equations.observations) for epoch in model.epochs}
    said: dict[str, list[int]] = {}
    for k, (epoch, network) in enumerate(zip(model.epochs, model.networks, strict=True)):
        found = [
            *epoch.notes,
            *network.equations.warnings,
            *adjustment_warnings(network, tested=not _may_be_chance(model, k)),
        ]
        if len(sights) > 1 and "zenith_angle" in network.equations.kinds:
            sigmas = np.sqrt(2 * network.adjustment.variances[: network.equations.coordinate_count])
            found += flat_earth_warnings(network.adjustment, sigmas, of_scale=False)
        for text in dict.fromkeys(found):
            said.setdefault(text, []).append(k)
    every = "Both epochs" if len(model.epochs) == 2 else "All epochs"
    for text, epochs in sorted(said.items(), key=lambda one: len(one[1])):
        which = every if len(epochs) == len(model.epochs) else _which(model, epochs).removeprefix("the ").capitalize()
        yield reworded(text, f"{which}: {text}")


def not_used(model: NetworkDeformation) -> dict[str, list[str]]:
    """The observations of each epoch that were switched off, snooped out, or would have tied it to control."""
    return {Weak(f"Not used in the {model.called(k)}"): switched_off(one) for k, one in enumerate(model.networks)}


def _may_be_chance(model: NetworkDeformation, epoch: int) -> bool:
    """One epoch in twenty fails a test by chance. Among more than two, the level is shared among them all."""
    if len(model.epochs) <= 2:
        return False
    network, level = model.networks[epoch], SIGNIFICANCE / len(model.epochs) / 2
    above = special.chdtrc(max(network.adjustment.dof, 1), network.checks.square_sum)
    largest = np.nanmax(np.abs(network.checks.normalised), initial=0.0)
    return bool(level < above < 1 - level and largest < -special.ndtri(level / len(network.equations.values)))


def alarm_of(model: NetworkDeformation, part: Comparison) -> str:
    """A sentence if an epoch contradicts its sigmas or the datum is in doubt, which spoils every verdict."""
    found = [f"{twins.replace('the two', 'both')} have the same readings"] if (twins := _twins(model)) else []
    for k, epoch in enumerate(part["epochs"]):
        if _may_be_chance(model, k):
            continue
        if (test := epoch["global_test_all"]) and test["statistic"] > test["bounds"][1]:
            found.append(f"the {model.called(k)} fails its global test")
        elif epoch["suspects"]:
            found.append(f"the {model.called(k)} has a suspect observation")
    if model.stretch:
        found.append("a change of scale between the epochs would explain as much")
    elif part["congruent"] is False:
        chosen = model.question.stable is not None
        found.append("the points chosen as stable are not congruent" if chosen else "no group of points is congruent")
    elif _few(model):
        found.append(f"only {model.stable.sum()} of {model.candidates.sum()} points are congruent")
    elif (rival := _rival(model)) and rival[0].passed and _turns_a_verdict(model, part["points"], rival[0]):
        found.append("another group of points may be the stable one")
    return f"Do not rely on the verdicts yet: {', and '.join(found)}." if found else ""


def _turns_a_verdict(model: NetworkDeformation, points: Points, rival: Test) -> bool:
    """Whether the rival's datum moves some point by more than the least detectable movement."""
    change = np.where(model.has, _moved_by(model, rival.members)[model.rows], 0.0)
    return bool((np.linalg.norm(change, axis=1) > [entry["detectable"] for entry in points.values()]).any())
