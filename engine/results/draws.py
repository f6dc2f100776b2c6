"""The first trials of a run as columns: what went in, and what came out."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np

from ..core.angles import wrapped
from ..core.arrays import Floats, Ints
from ..core.mistakes import StudyError
from ..core.work import finish
from ..kernels.draws import Sampler
from ..kernels.lanes import LANES
from ..methods import monte_carlo
from ..methods.protocol import Model
from ..quantities.error_vector import Errors, Source, drawn, trials_at_once
from ..quantities.numbers import Quantity
from .findings import Findings

if TYPE_CHECKING:
    import pandas as pd

USUAL_COUNT = 10_000
MOST_CELLS = 50_000_000
_MOST_WORK = 60e9  # nanoseconds of the model's `cost`


class Input(Protocol):
    """Its errors are the sources of the same name."""

    @property
    def name(self) -> str: ...

    @property
    def value(self) -> Quantity: ...

    @property
    def epochs(self) -> int: ...


@runtime_checkable
class WithInputs(Protocol):
    """A model whose errors belong to inputs with values."""

    @property
    def inputs(self) -> Sequence[Input]: ...


def _index(sources: Sequence[Source]) -> Ints:
    return np.concatenate([np.zeros(0, np.int64), *(source.index for source in sources)])


def _sorted_out(model: Model) -> tuple[list[tuple[Input, Ints]], dict[str, Ints]]:
    """The inputs that are one number, and the other lines of the budget; each with its errors."""
    lines: dict[tuple[str, bool], list[Source]] = {}
    for source in model.errors.sources:
        lines.setdefault((source.name, bool(source.interval)), []).append(source)
    numbers = []
    for one in model.inputs if isinstance(model, WithInputs) else ():
        keys = [(one.name, False), (one.name, True)]
        if not one.epochs and all(_index(lines.get(key, [])).size <= 1 for key in keys):
            numbers.append((one, _index([source for key in keys for source in lines.pop(key, [])])))
    others = {f"{name} (systematic)" if bounded else name: _index(line) for (name, bounded), line in lines.items()}
    return numbers, {name: index for name, index in others.items() if model.errors.scale[index].any()}


def _errors(errors: Errors, sampler: Sampler, first: int, count: int) -> Floats:
    """As `Model.evaluate` takes them: a joint source's common factor is applied."""
    found = drawn(sampler, first, -(-count // LANES) * LANES)[:, :count]
    for source in errors.sources:
        if source.joint:
            found[source.index[:-2]] *= np.sqrt(0.5 * (found[source.index[-2:]] ** 2).sum(axis=0))
    return found


def _alone(model: Model, errors: Floats, index: Ints, row: int) -> Floats:
    """How far an output moves under the errors at `index` alone, in its unit."""
    chosen, output = np.zeros(errors.shape), model.outputs[row]
    chosen[index] = errors[index]
    away = model.evaluate(chosen)[row] - output.value
    return (wrapped(away) if output.circular else away) / output.unit.factor


def _check_size(model: Model, count: int, columns: int, runs: int) -> None:
    most = int(min(MOST_CELLS / columns, _MOST_WORK / (runs * (model.cost + model.errors.size + 1))))
    if count > max(most, LANES):
        raise StudyError(f"a table of this study holds at most {max(most, LANES):,} trials, not {count:,}.", "count")


def draws_table(result: Findings, count: int, output: str) -> "pd.DataFrame":
    """A source of many errors gets one column: how far it alone moves `output`."""
    import pandas as pd  # it takes longer to import than most runs

    model, row = result.analysis.model, result.row(output)
    sampler, (numbers, others) = result.settings.sampler(model.errors), _sorted_out(model)
    units = {
        f"{one.name} (input)" if one.name in result.outputs.rows else one.name: one.value.unit.symbol
        for one, _ in numbers
    }
    units |= {f"{name} → {output}": model.outputs[row].unit.symbol for name in others}
    inputs, outputs = list(units), list(result.outputs)
    units |= {one.name: one.unit.symbol for one in model.outputs}
    _check_size(model, count, len(units), 1 + len(others))

    cells = np.empty((len(units), count))
    step = trials_at_once(model.errors.size + len(outputs))
    for first in range(0, count, step) if inputs else ():
        errors = _errors(model.errors, sampler, first, min(step, count - first))
        values = [one.value.number + errors[index].sum(axis=0) / one.value.unit.factor for one, index in numbers]
        parts = [_alone(model, errors, index, row) for index in others.values()]
        cells[: len(inputs), first : first + step] = values + parts
    trials = finish(monte_carlo.samples(model, sampler, count, range(len(outputs))))
    for column, one, found in zip(cells[len(inputs) :], model.outputs, trials, strict=True):
        column[:] = one.unit.express(found)
    table = pd.DataFrame(cells.T, columns=list(units)).rename_axis("trial")
    table.attrs = {"units": units, "inputs": inputs, "outputs": outputs}
    return table
