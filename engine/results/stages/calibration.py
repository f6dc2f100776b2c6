"""Carries a calibrated interval through the stages that are built on it. Their own trials would be too sure."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.angles import wrapped
from ...core.arrays import Floats
from ...kernels.lanes import LANES
from ...methods.analysis import Simulated
from ...methods.propagation import propagate
from ...methods.protocol import Derivatives, Model
from ...models.stages.chain import Chain
from ...models.stages.other import Other
from ...quantities.distributions import coverage_factor
from ...quantities.error_vector import part_of
from ..details import Details
from ..entries import Extras, Figures


def _with_components(model: Model, start: int = 0) -> Iterator[tuple[Any, slice]]:
    """The networks and comparisons that variance components have weighted, each with its place among the errors."""
    if isinstance(model, Chain):
        yield from _with_components(model.first, start)
        for placed in model.stages:
            if isinstance(placed.stage, Other):
                yield from _with_components(placed.stage.model, start + placed.errors.start)
    elif getattr(model, "has_components", False):
        yield model, slice(start, start + model.errors.size)


def _by_components(chain: Chain, coverage: float) -> dict[int, Figures]:
    """Each network's part of a variance is replaced by its calibrated one (JCGM 100, Eq. G.2b)."""
    if not (networks := list(_with_components(chain))) or not chain.derivatives():
        return {}
    (centre, slopes), start = chain.linearised, len(chain.first.outputs)
    law = propagate(Derivatives(centre[start:], slopes), chain.errors)
    variances, felt = law.sigma**2, np.zeros(len(slopes), bool)
    scatter = variances**2 / law.dof
    for network, errors in networks:
        squares = np.nan_to_num(law.jacobian[:, errors] * chain.errors.sigma[errors]) ** 2
        parts, dofs = network.calibrated(squares)
        variances, scatter = variances + parts - squares.sum(axis=1), scatter + parts**2 / dofs
        felt |= parts > 0
    found = {}
    for k in np.flatnonzero(felt & (variances > 0)).tolist():
        output, sigma = chain.outputs[start + k], math.sqrt(variances[k])
        dof = float(variances[k] ** 2 / scatter[k]) if scatter[k] else None
        half = coverage_factor(coverage, dof or math.inf) * sigma
        interval = output.unit.express(output.value + np.array([-half, half])).tolist()
        found[start + k] = Figures(sigma=sigma / output.unit.factor, interval=interval, dof=dof)
    return found


def _truths(chain: Chain, seed: int, given: Sequence[Floats | None]) -> tuple[Floats, list[int]]:
    """Trials of the chain in which each study's better trials stand for its own; and the rows built on those."""
    count = min(truths.shape[1] for truths in given if truths is not None)
    whole, sampler = -(-count // LANES) * LANES, chain.errors.sampler(seed)
    usual = chain.simulate(sampler, 0, whole)
    block, built = usual.copy(), []
    if given[0] is not None:
        block[: len(given[0]), :count] = given[0][:, :count]
    for (_, stage, rows, errors), truths in zip(chain.stages, given[1:], strict=True):
        if truths is not None:
            block[rows, :count] = truths[:, :count]
        elif len(stage.takes):
            block[rows] = stage.simulate(chain.moves(stage, block), part_of(sampler, errors), 0, whole)
            differ = [not np.array_equal(a, b, equal_nan=True) for a, b in zip(block[rows], usual[rows], strict=True)]
            built += (rows.start + np.flatnonzero(differ)).tolist()
    return block[:, :count], built


def calibrated_through(chain: Chain, run: Simulated, details: Details, truths: Sequence[Floats | None]) -> Details:
    """`truths` are those of the first study and of each stage, where they have any."""
    found = _by_components(chain, run.coverage)
    if any(trials is not None for trials in truths):
        block, rows = _truths(chain, run.seed, truths)
        for row in rows:
            output, trials = chain.outputs[row], block[row][np.isfinite(block[row])]
            if output.circular:
                trials = output.value + wrapped(trials - output.value)
            if len(trials) > 1:
                ends = output.unit.express(np.quantile(trials, [(1 - run.coverage) / 2, (1 + run.coverage) / 2]))
                sigma = float(trials.std()) / output.unit.factor
                found[row] = Figures(sigma=sigma, interval=ends.tolist(), trials=len(trials))
        biased = {chain.outputs[row].name for row in rows} if details.biased else set()
        details = replace(details, truths=block, biased=details.biased | biased)
    outputs = dict(details.outputs)
    for row, figures in found.items():
        name = chain.outputs[row].name
        outputs[name] = Extras(calibrated=figures) | outputs.get(name, {})
    return replace(details, outputs=outputs)
