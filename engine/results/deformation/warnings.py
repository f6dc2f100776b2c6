"""What a reader must know before trusting a comparison of two epochs."""

import math
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Bools
from ...core.gravity import Failed, LeftOut, Note, Weak, Wrong, reworded
from ...core.mistakes import named
from ...core.remedies import SAME_CRS
from ...models.deformation.congruence import Test
from ...models.deformation.model import Deformation
from ...models.deformation.point_tests import FEWEST_BEYOND
from ...models.network.earth import FLAT
from ...quantities.rounding import listed, percent, significant
from ..network.adjustment import adjustment_warnings, switched_off
from ..network.flat_earth import flat_earth_warnings
from ..network.records import written_of
from .records import Comparison, Points

EPOCHS = ("first", "second")


def warnings_of(model: Deformation, points: Points, trials: int) -> Iterator[str]:
    if _is_one_survey(model):
        yield Wrong("The two epochs have the very same readings. Was one file given twice?")
    yield from (
        *_of_search(model),
        *_of_datum(model, points),
        *_of_overlap(model),
        *_of_frames(model),
        *_of_epochs(model),
    )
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
    acting = {source.name for source in model.errors.sources}
    if idle := [e.link.name for network in model.networks for e in network.effects if e.link.name not in acting]:
        yield Weak(f"No observation of either epoch is subject to: {', '.join(dict.fromkeys(idle))}.")


def _is_one_survey(model: Deformation) -> bool:
    first, second = (epoch.equations.values for epoch in model.epochs)
    return not model.planned and np.array_equal(first, second)


def _named(model: Deformation, points: Bools) -> str:
    return named(name for name, chosen in zip(model.names, points, strict=True) if chosen)


def _length(model: Deformation, metres: float) -> str:
    return written_of(model.equations.survey).amount(metres)


def _few(model: Deformation) -> bool:
    """Whether the stable points are a minority, and so few that they may agree by chance."""
    last = model.search.steps[-1]
    return bool(last.passed and 2 * last.members.sum() < model.candidates.sum() and last.dof <= 3)


def _change(model: Deformation, members: Bools) -> float:
    """The most that a displacement changes in the datum of other points, in m. 0 if none does by more than its σ."""
    change = np.abs(model.in_datum(model.values, members) - model.values)
    matters = change**2 > np.maximum(model.classical_covariance.diagonal(), 1e-4 * model.typical_variance)
    return float(change.max()) if matters.any() else 0.0


def _rival(model: Deformation) -> tuple[Test, float] | None:
    """Another group that fits about as well and gives other displacements, with the largest change in m."""
    return next(((rival, change) for rival in model.search.rivals if (change := _change(model, rival.members))), None)


def _of_search(model: Deformation) -> Iterator[str]:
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
        yield Wrong(
            f"The second epoch is {significant(1e6 * abs(model.stretch), 2)} ppm "
            f"{'larger' if model.stretch > 0 else 'smaller'} than the first, and apart from that "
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


def _of_datum(model: Deformation, points: Points) -> Iterator[str]:
    """A point may have moved by too little to fail the congruence test, and then takes the datum along."""
    tests = [entry["mc"] for entry in points.values()]
    sizes = [test.get("statistic", 0) / (test["limit"] or math.inf) for test in tests] * model.stable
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


def _of_overlap(model: Deformation) -> Iterator[str]:
    shared = dict(zip(model.names, model.has, strict=True))
    for word, epoch in zip(EPOCHS, model.epochs, strict=True):
        in_epoch = dict(zip(epoch.equations.names, epoch.has, strict=True))
        if alone := [name for name in in_epoch if name not in shared]:
            yield LeftOut(f"Only in the {word} epoch, and so not compared: {named(alone, 100)}.")
        for axis, part in ((0, "position"), (2, "height")):
            if alone := [name for name, has in shared.items() if in_epoch[name][axis] and not has[axis]]:
                yield LeftOut(f"Only in the {word} epoch, and so not compared: the {part} of {named(alone, 100)}.")
    if idle := [name for name in model.question.stable or model.question.reference or () if name not in shared]:
        yield LeftOut(f"Not determined in both epochs, and so of no use to the datum: {named(idle)}.")


def _of_frames(model: Deformation) -> Iterator[str]:
    first, second = (set(epoch.free_motions) for epoch in model.epochs)
    if extra := [name for name in model.motions if name not in first & second]:
        yield Note(
            f"The epochs' datum defects differ: {len(first)} and {len(second)}. The comparison takes the larger, and "
            f"leaves free what only one epoch determines: {listed(extra)}."
        )
    earths = [epoch.equations.earth.crs for epoch in model.epochs]
    if earths[0] != earths[1] and model.has[:, 0].any():
        words = ["a flat Earth" if crs == FLAT else f"the round Earth ({crs[:40]})" for crs in map(str, earths)]
        yield (
            f"The first epoch is adjusted on {words[0]} and the second on {words[1]}, so curvature or a grid's scale "
            f"may pass for movement. {SAME_CRS}."
        )


def _of_epochs(model: Deformation) -> Iterator[str]:
    # What a flat Earth leaves out cancels between epochs that have the same sights.
    sights = [{(o.kind, o.station, o.target) for o in epoch.equations.observations} for epoch in model.epochs]
    said = []
    for epoch, network in zip(model.epochs, model.networks, strict=True):
        found = [*epoch.notes, *network.equations.warnings, *adjustment_warnings(network)]
        if sights[0] != sights[1] and "zenith_angle" in network.equations.kinds:
            sigmas = np.sqrt(2 * network.adjustment.variances[: network.equations.coordinate_count])
            found += flat_earth_warnings(network.adjustment, sigmas, of_scale=False)
        said.append(list(dict.fromkeys(found)))
    for word, found, other in zip(EPOCHS, said, said[::-1], strict=True):
        yield from (reworded(text, f"{word.capitalize()} epoch: {text}") for text in found if text not in other)
    yield from (reworded(text, f"Both epochs: {text}") for text in said[0] if text in said[1])


def not_used(model: Deformation) -> dict[str, list[str]]:
    """The observations of each epoch that were switched off, snooped out, or would have tied it to control."""
    epochs = zip(EPOCHS, model.networks, strict=True)
    return {Weak(f"Not used in the {word} epoch"): switched_off(network) for word, network in epochs}


def alarm_of(model: Deformation, part: Comparison) -> str:
    """A sentence if an epoch contradicts its sigmas or the datum is in doubt, which spoils every verdict."""
    found = ["both epochs have the same readings"] if _is_one_survey(model) else []
    for word, epoch in zip(EPOCHS, part["epochs"], strict=True):
        if (test := epoch["global_test_all"]) and test["statistic"] > test["bounds"][1]:
            found.append(f"the {word} epoch fails its global test")
        elif epoch["suspects"]:
            found.append(f"the {word} epoch has a suspect observation")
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


def _turns_a_verdict(model: Deformation, points: Points, rival: Test) -> bool:
    """Whether the rival's datum moves some point by more than the least detectable movement."""
    change = np.where(model.has, (model.in_datum(model.values, rival.members) - model.values)[model.rows], 0.0)
    return bool((np.linalg.norm(change, axis=1) > [entry["detectable"] for entry in points.values()]).any())
