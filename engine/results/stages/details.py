"""The details of a chain: those of its first study, with each stage's tests and warnings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from ...core.gravity import Gravity, gravity_of, reworded
from ...core.work import Work, stage
from ...methods.analysis import Simulated
from ...models.stages.chain import Chain, within
from ..details import Details
from .calibration import calibrated_through

if TYPE_CHECKING:  # they load SciPy, which formulas do without
    from ...models.least_squares import GlobalTest
    from ...models.stages.fit import PointsFit

Describer = Callable[[Simulated], Work[Details]]
"""The details of one stage, for the trials of its own outputs."""


class FitEntry(TypedDict):
    dof: int
    sigma0: float | None
    global_test: "GlobalTest | None"
    residuals: dict[str, dict[str, float]]  # by point and axis, in m: earlier − adjusted


@dataclass(frozen=True, kw_only=True)
class FitDetails(Details):
    adjustment: FitEntry


def of_fit(fit: "PointsFit", run: Simulated) -> Work[Details]:
    from ...models.least_squares import global_test, unit_sigma
    from ..global_test import alarm, global_test_warnings

    yield 1.0
    found, axes, points = fit.adjustment, [one.name for one in fit.rough.variables], fit.rough.points.names
    rows = found.residuals.reshape(len(points), -1).tolist()
    residuals = {point: dict(zip(axes, row, strict=True)) for point, row in zip(points, rows, strict=True)}
    entry = FitEntry(dof=found.dof, sigma0=None, global_test=None, residuals=residuals)
    warnings = [*fit.rough.notes, *fit.rough.warnings]
    if fit.has_weights:
        entry |= {"sigma0": unit_sigma(found.squares, found.dof), "global_test": global_test(found.squares, found.dof)}
        # The earlier stage has tested the σ of these points. Here only a misfit is news.
        tests = global_test_warnings(found.squares, found.dof)
        warnings += [words for words in tests if not found.dof or gravity_of(words) is Gravity.FAILED]
    return FitDetails(adjustment=entry, warnings=warnings, alarm=alarm(entry))  # type: ignore[arg-type]


def _part(run: Simulated, rows: slice) -> Simulated:
    index = np.arange(len(run.head))[rows]
    # The first study's rows keep their numbers, and its covariance may be too large to copy.
    covariance = run.covariance[np.ix_(index, index)] if rows.start else run.covariance
    return replace(run, head=run.head[rows], covariance=covariance, random_head=run.random_head[rows])


def with_stages(chain: Chain, run: Simulated, of_first: Describer, of_stages: Sequence[Describer]) -> Work[Details]:
    first = yield from stage(of_first(_part(run, slice(0, len(chain.first.outputs)))), 0.0, 0.8)
    parts, whole = [], first
    for placed, describe in zip(chain.stages, of_stages, strict=True):
        parts.append(part := (yield from stage(describe(_part(run, placed.rows)), 0.8, 0.8)))
        label = placed.name or ", ".join(output.name for output in chain.outputs[placed.rows][:3])
        alarm = part.alarm and f"{part.alarm.removesuffix('.')}, in {label}."
        entries = {key: entry for key, entry in part.entries().items() if key != "account"}
        whole = replace(
            whole,
            outputs=whole.outputs | {within(placed.name, name): extras for name, extras in part.outputs.items()},
            warnings=whole.warnings + [reworded(words, f"In {label}: {words}") for words in part.warnings],
            alarm=whole.alarm or alarm,
            biased=whole.biased | {within(placed.name, name) for name in part.biased},
            account=whole.account + part.account,
            switched_off=whole.switched_off
            | {reworded(words, f"{words} in {label}"): names for words, names in part.switched_off.items()},
            stages=whole.stages | ({label: entries} if entries else {}),
        )
    return calibrated_through(chain, run, whole, [first.truths, *(part.truths for part in parts)])
