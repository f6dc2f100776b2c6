"""The `reliability` of a network's result, in metres and gon."""

import math
from dataclasses import replace

import numpy as np

from ...core.angles import GON_PER_RAD
from ...core.arrays import Floats
from ...core.gravity import Note, Weak
from ...core.work import Work, stage
from ...kernels.lanes import LANES
from ...methods.analysis import Simulated
from ...models.least_squares import POWER
from ...models.network.snooping import FATES, Blunder, Closed, Critical, SnoopedNetwork
from ...models.network.survey import ANGULAR
from ...quantities.units import Unit
from .records import BlunderEntry, Errors, LoopEntry, NetworkDetails, ReliabilityEntry

FEWEST_TRIALS, MOST_TRIALS = 10_000, 1_000_000
_MOST_PAIRS = 1e11  # trials × observations², some seconds
_CURVE_TRIALS, _LOOP_TRIALS = 20_000, 200_000
_SIZES = 41


def _in_lanes(trials: float) -> int:
    return math.ceil(trials / LANES) * LANES


def _trials(model: SnoopedNetwork, asked: int) -> int:
    return _in_lanes(max(FEWEST_TRIALS, min(asked, MOST_TRIALS, _MOST_PAIRS / model.snooping.count**2)))


def critical_value(model: SnoopedNetwork, significance: float, trials: int, seed: int) -> Work[Critical]:
    """With enough trials that 200 lie beyond it."""
    return model.snooping.critical(significance, _in_lanes(max(_trials(model, trials), 200 / significance)), seed)


def _factor(model: SnoopedNetwork, row: int) -> float:
    return GON_PER_RAD if model.equations.observations[row].kind in ANGULAR else 1.0


def _biases(
    model: SnoopedNetwork, critical: float, rows: list[int], trials: int, seed: int
) -> Work[list[float | None]]:
    found = yield from model.snooping.identifiable(critical, rows, trials, seed)
    return [None if math.isnan(b) else b * _factor(model, row) for row, b in zip(rows, found.tolist(), strict=True)]


def with_reliability(model: SnoopedNetwork, run: Simulated, details: NetworkDetails) -> Work[NetworkDetails]:
    assert model.significance is not None
    trials, entry, warnings = _trials(model, run.trials), details.adjustment, list[str]()
    asked = model.whole if model.whole and model.whole.blunder else model
    end = 0.7 if asked.blunder else 1.0
    critical = model.limit or (yield from stage(critical_value(model, model.significance, trials, run.seed), 0.0, 0.2))
    work = _biases(model, critical.value, list(range(model.snooping.count)), trials, run.seed)
    for residual, bias in zip(entry["residuals"], (yield from stage(work, 0.2, end)), strict=True):
        residual["mib"] = bias
    if model.whole and model.removed:
        rows = [model.whole.equations.numbers.tolist().index(r.number) for r, *_ in model.removed]
        work = _biases(model.whole, critical.value, rows, trials, run.seed)
        for residual, bias in zip(entry["removed"], (yield from stage(work, end, end)), strict=True):
            residual["mib"] = bias
    part: ReliabilityEntry = {
        "significance": model.significance,
        "power": POWER,
        "critical": critical.value or None,
        "critical_error": critical.error or None,
        "critical_trials": critical.trials,
        "trials": trials,
    }
    if not critical.value:
        warnings.append(Weak("No observation is checked by another, so snooping has no critical value."))
    elif model.significance >= 1 - POWER and not any(r["mib"] for r in entry["residuals"]):
        warnings.append(
            Note(
                f"At a significance of {model.significance:g}, snooping accuses the innocent too often to remove any "
                f"blunder alone in {100 * POWER:g} % of the trials."
            )
        )
    if asked.blunder:
        work_on_one = blunder_entry(asked, asked.blunder, critical.value, trials, run.seed, run.coverage)
        part["blunder"] = yield from stage(work_on_one, end, 1.0)
    return replace(details, reliability=part, warnings=details.warnings + warnings)


def _moved_most(model: SnoopedNetwork, row: int) -> list[int]:
    """The outputs of the point that an error in this observation moves farthest."""
    columns = model.equations.columns[model.adjustment.reach[1][row]]
    return columns[columns >= 0].tolist() or [0]


def blunder_entry(
    model: SnoopedNetwork, blunder: Blunder, critical: float, trials: int, seed: int, coverage: float
) -> Work[BlunderEntry]:
    """What snooping does about a blunder in one observation: by its size, and to the coordinates at one size."""
    snooping, row, factor, trials = model.snooping, blunder.row, _factor(model, blunder.row), _trials(model, trials)
    critical = critical or math.inf
    (bias,) = yield from stage(snooping.identifiable(critical, [row], trials, seed), 0.0, 0.2)
    # Without a rival, this is the blunder that is noticed with that power.
    noticed = (critical + 0.84) / snooping.statistics.roots[row] if snooping.checked[row] else 0.0
    usual = float(bias if math.isfinite(bias) else noticed or 5 * model.adjustment.sigmas[row])
    size = usual if blunder.size is None else blunder.size
    sizes = np.linspace(0.0, max(1.6 * usual, abs(size)), _SIZES)
    few, many = _in_lanes(min(trials, _CURVE_TRIALS)), min(trials, _LOOP_TRIALS)
    shares = yield from stage(snooping.curves(critical, row, sizes, few, seed), 0.2, 0.6)
    outputs = list(blunder.outputs) or _moved_most(model, row)
    closed = yield from stage(snooping.closed_loop(critical, row, size, outputs, many, seed), 0.6, 0.95)
    entries = {}
    for k, output in enumerate(outputs):
        yield 0.95
        entries[model.outputs[output].name] = _loop_entry(closed, k, model.outputs[output].unit, coverage)
    return {
        "observation": int(model.equations.numbers[row]) + 1,
        "name": str(model.equations.observations[row]),
        "unit": "m" if factor == 1 else "gon",
        "size": factor * size,
        "mib": factor * float(bias) if math.isfinite(bias) else None,
        "curves": {"trials": few, "size": (factor * sizes).tolist()} | dict(zip(FATES, shares.T.tolist(), strict=True)),
        "trials": many,
        "shares": dict(zip(FATES, (np.bincount(closed.fates, minlength=len(FATES)) / many).tolist(), strict=True)),
        "outputs": entries,
    }


def _loop_entry(closed: Closed, k: int, unit: Unit, coverage: float) -> LoopEntry:
    """An output's error without a blunder or a test, with the blunder and no test, and with both."""
    clean, snooped = np.sort(closed.clean[k]) / unit.factor, np.sort(closed.snooped[k]) / unit.factor
    shift = closed.shifts[k] / unit.factor

    def ends(errors: Floats, share: float) -> list[float]:
        return [float(errors[round((len(errors) - 1) * p)]) for p in ((1 - share) / 2, (1 + share) / 2)]

    low, high = ends(clean, coverage)
    shown = [*ends(clean, 0.9995), *ends(snooped, 0.999)]
    if abs(shift) < 3 * (max(shown) - min(shown)):  # farther off, it would leave the others no room
        shown += ends(clean + shift, 0.999)
    edges = np.linspace(min(shown) - 1e-12, max(shown) + 1e-12, min(round(len(clean) ** 0.4), 90) + 1)

    def case(errors: Floats) -> Errors:
        return {
            "mean": float(errors.mean()),
            "sigma": float(errors.std(ddof=1)),
            "interval": ends(errors, coverage),
            "covered": float(np.mean((errors >= low - 1e-12) & (errors <= high + 1e-12))),
            "density": (np.diff(np.searchsorted(errors, edges)) / len(errors) / np.diff(edges)).tolist(),
        }

    cases = case(clean), case(clean + shift), case(snooped)
    return LoopEntry(unit=unit.symbol, edges=edges.tolist(), textbook=cases[0], untested=cases[1], snooped=cases[2])
