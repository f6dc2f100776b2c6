"""The planner's questions: how likely is an output to stay within a tolerance, and how large may a σ be?

An output is within the tolerance if it lies no further than that from its value. A failed trial is outside it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.mistakes import StudyError, at, choice, quoted
from ..core.work import Work, each, stage
from ..kernels.draws import Sampler
from ..methods import fuzzy, scrambles
from ..methods.monte_carlo import chunks, trials_of
from ..methods.propagation import propagate, taken_as_exact
from ..methods.protocol import Model, Output
from ..methods.settings import Settings
from ..quantities.numbers import quantity
from ..quantities.rounding import MISSING, decimals, fixed, listed, percent, significant
from ..quantities.units import Unit, describe
from ..results import json_entries
from ..results.exports import csv_bytes, for_notebook
from ..results.tables import METHODS, Table, for_terminal, labelled
from .cluster import Client, Cluster
from .factors import SCALE, factor_on
from .kinds.kind import Size
from .largest_sigma import Chance, Limit, largest
from .study import Study, finish_on
from .sweeps.variables import sizes, with_size


@dataclass(frozen=True)
class Question:
    row: int
    tolerance: float  # in SI units
    unit: Unit  # in which the tolerance was given
    settings: Settings
    trials: int
    client: Client

    def methods(self, study: Study) -> dict[str, Callable[[Study], Work[Chance]]]:
        usual = {"vpl1": self.first_order, "mc": self.monte_carlo}
        return usual | ({"fuzzy": self.worst_case} if study.model.errors.has_systematic else {})

    def first_order(self, study: Study) -> Work[Chance]:
        from scipy.special import ndtr, stdtr

        yield 0.0
        model = study.model
        if not (derivatives := model.derivatives()):
            return Chance(math.nan)
        law = propagate(derivatives, model.errors)
        sigma, dof, shift = law.sigma[self.row], law.dof[self.row], law.centre[self.row] - model.outputs[self.row].value
        if sigma == 0:
            return Chance(float(abs(shift) <= self.tolerance))
        ends = (np.array([-self.tolerance, self.tolerance]) - shift) / sigma
        low, high = ndtr(ends) if dof > 1e12 else stdtr(dof, ends)
        return Chance(float(high - low))

    def monte_carlo(self, study: Study) -> Work[Chance]:
        return self._counted(study, np.zeros(1), systematic=True)

    def worst_case(self, study: Study) -> Work[Chance]:
        """The random errors alone, with the output moved to the worse end of its fuzzy range at α = 0."""
        model = study.model
        derivatives = model.derivatives()
        cuts = yield from stage(fuzzy.cuts(model, derivatives.jacobian if derivatives else None, np.zeros(1)), 0, 0)
        shifts = cuts.ranges[self.row, 0] - model.outputs[self.row].value
        return (yield from self._counted(study, shifts, systematic=False))

    def _counted(self, study: Study, shifts: Floats, *, systematic: bool) -> Work[Chance]:
        model, inside, seed = study.model, np.zeros((len(shifts), scrambles.SCRAMBLES)), self.settings.seed
        sampler = self.settings.sampler(model.errors, systematic=systematic)
        estimates = _estimates(model, self.row, systematic)
        spread = partial(each, model) if self.client is None else Cluster(self.client, study).spread
        task = partial(_inside, sampler, self.row, shifts, self.tolerance, estimates, seed)
        jobs = chunks(self.trials, len(model.outputs))
        yield from spread(task, jobs, jobs[0][1] * model.cost, inside.__iadd__)
        worst = inside[inside.sum(axis=1).argmin()]
        error = scrambles.share_error(worst, self.trials, quasi=sampler.is_quasi)
        return Chance(float(worst.sum()) / self.trials, error)


def _estimates(model: Model, row: int, systematic: bool) -> list[tuple[float, float]]:
    """For each sigma that is an estimate but is drawn as exact: its dof, and its share of an output's variance."""
    if not (undrawn := taken_as_exact(model.errors)):
        return []
    law = propagate(derivatives, model.errors) if (derivatives := model.derivatives()) else None
    if not law or not law.sigma[row] > 0:
        return [(min(source.dof for source in undrawn), 1.0)]
    parts = [
        (source.dof, max(float(part[row]), 0.0)) for source, part in law.estimated if source.dof < source.shape.dof
    ]
    whole = max(law.sigma[row] ** 2 if systematic else law.random_variance(row), sum(part for _, part in parts))
    return [(dof, part / whole if part else 0.0) for dof, part in parts]


def _inside(
    sampler: Sampler,
    row: int,
    shifts: Floats,
    tolerance: float,
    estimates: list[tuple[float, float]],
    seed: int,
    model: Model,
    chunk: tuple[int, int],
) -> Work[Floats]:
    away = (yield from trials_of(model, sampler, *chunk))[row] - model.outputs[row].value
    # Each trial has its own true sigma behind an estimate, which makes a normal error Student's t (JCGM 101, 6.4.9).
    variance = np.ones(len(away) if estimates else 1)
    for k, (dof, share) in enumerate(estimates):
        if share:
            variance += share * (dof / np.random.default_rng([seed, k, chunk[0]]).chisquare(dof, len(away)) - 1)
    away = away * np.sqrt(variance)
    return np.array([scrambles.hits(abs(away + shift) <= tolerance) for shift in shifts])


def _in_percent(chance: Chance) -> str:
    """With the digits that tell it from 0 and from 100 %."""
    share = chance.probability
    if math.isnan(share):
        return MISSING
    least = max(3 * chance.error, 1e-6) if chance.error and share in (0, 1) else 1e-6
    places = max(1, decimals(100 * max(min(share, 1 - share), least), 1) or 0)
    if min(share, 1 - share) < least:
        return f"below {100 * least:.{places}f} %" if share < 0.5 else f"above {100 - 100 * least:.{places}f} %"
    return f"{100 * share:.{places}f} %"


class Plan:
    """The probability of keeping a tolerance, and the largest σ of one source that keeps it. `plan` makes it.

    Attributes
    ----------
    probability : float
        By Monte Carlo, from 0 to 1.
    sigma : float or None
        The largest σ in `unit`, or a factor where the source has many. None if no input was named.
    unit : str or None
        That in which the study states this σ.
    warnings : list of str
        All that qualifies the figures.

    Examples
    --------
    >>> study = tribrach.formula({"area": "a * a"}, {"a": {"value": "20 m", "sigma": "5 mm"}})
    >>> answer = tribrach.plan(study, "area", "0.2 m^2", "a", trials=100_000)
    >>> round(answer.sigma), answer.unit
    (3, 'mm')
    """

    def __init__(
        self,
        study: Study,
        question: Question,
        source: tuple[str, Size] | None,
        chances: dict[str, Chance],
        limits: dict[str, Limit],
    ) -> None:
        self.study, self.question, self.source, self.chances, self.limits = study, question, source, chances, limits
        self.output: Output = study.model.outputs[question.row]
        self.probability = chances["mc"].probability
        self.sigma = limits["mc"].size if limits else None  # in `unit`; a factor where the source has many sigmas
        self.unit = source[1].symbol if source else None

    @property
    def band(self) -> str:
        return f"±{self.question.tolerance / self.question.unit.factor:.6g} {self.question.unit.symbol}".rstrip()

    @property
    def warnings(self) -> list[str]:
        trials, wanted, found = self.question.trials, self.question.settings.coverage, list(self.study.notes)
        found += self.question.settings.warnings(self.study.model.errors)
        if self.limits and trials * (1 - wanted) < 100:
            enough = round(1000 / (1 - wanted))
            found.append(f"{trials:,} trials are few for a probability of {percent(wanted)}. Use {enough:,} or more.")
        if undrawn := taken_as_exact(self.study.model.errors):
            names, dof = listed(list(dict.fromkeys(s.name for s in undrawn))), min(s.dof for s in undrawn)
            found.append(
                f"The σ of {names} is estimated, with {'as few as ' if undrawn[1:] else ''}{dof:.3g} degrees of "
                "freedom. Every probability allows for that by Student's t, and so is lower than for a σ that is known."
            )
        if math.isnan(self.chances["vpl1"].probability):
            found.append("The first-order law has no answer: the model has no derivative at these values.")
        return found

    def _size(self, limit: Limit) -> str:
        """Rounded down, so that the number as printed meets the tolerance."""
        if not 0 < limit.size < math.inf:
            return {0: "none", math.inf: "any"}.get(limit.size, MISSING)
        places = decimals(limit.size, self.question.settings.digits + 1) or 0
        return f"{fixed(math.floor(limit.size * 10**places) / 10**places, places)} {self.unit}".rstrip()

    def _least(self, limit: Limit) -> str:
        """Rounded up."""
        if not limit.least:
            return MISSING
        places = decimals(limit.least, self.question.settings.digits + 1) or 0
        return f"{fixed(math.ceil(limit.least * 10**places) / 10**places, places)} {self.unit}".rstrip()

    @property
    def sentences(self) -> list[str]:
        """The answer in plain words."""
        wanted, likely = percent(self.question.settings.coverage), _in_percent(self.chances["mc"])
        found = [f"{self.output.name} lies within {self.band} of its value with a probability of {likely}."]
        if self.source:
            (name, size), limit = self.source, self.limits["mc"]
            what = f"the σ of {name}"
            if size.is_factor:
                what = "the factor on every σ" if size.key == SCALE else f"the factor on {what}"
            tried = f"{significant(limit.tried)} {self.unit}".rstrip()
            now = f"{size.number:.4g} {self.unit}".rstrip()
            if limit.size == 0:
                rest = _in_percent(Chance(limit.probability))
                found.append(f"Changing {what} cannot bring that to {wanted}: at best, at {tried}, it is {rest}.")
            elif limit.least:
                sizes = f"lie between {self._least(limit)} and {self._size(limit)}"
                sizes = sizes if limit.size < math.inf else f"be at least {self._least(limit)}"
                found.append(f"For {wanted}, {what} must {sizes}; it is now {now}.")
                found.append("Too small a value fails too, as when its error cancels that of a correlated input.")
            elif limit.size == math.inf:
                found.append(f"It stays at {wanted} or more for any value of {what}, tried up to {tried}.")
            else:
                found.append(f"For {wanted}, {what} may be at most {self._size(limit)}; it is now {now}.")
            if (factor := factor_on(self.study.spec, size.key)) != 1:
                found.append(f"These are sizes in effect: the study multiplies the one that it states by {factor:.4g}.")
        return found

    @property
    def rounded(self) -> Table:
        rows, window = [], any(limit.least for limit in self.limits.values())
        for method, chance in self.chances.items():
            rows.append(["Fuzzy, worst case" if method == "fuzzy" else METHODS[method], _in_percent(chance)])
            rows[-1] += [self._least(self.limits[method])] if window else []
            rows[-1] += [self._size(self.limits[method])] if self.limits else []
        noun = "factor" if self.source and self.source[1].is_factor else "σ"
        most = ([f"smallest {noun}"] if window else []) + ([f"largest {noun}"] if self.limits else [])
        return Table(["method", "probability", *most], rows, list(self.chances))

    def to_dict(self) -> dict[str, Any]:
        """What --json prints.

        Returns
        -------
        dict
            Each method's "probability" and "largest" σ, the latter in the unit under "input".

        Examples
        --------
        >>> study = tribrach.formula({"area": "a * a"}, {"a": {"value": "20 m", "sigma": "5 mm"}})
        >>> answer = tribrach.plan(study, "area", "0.2 m^2", "a", trials=100_000)
        >>> round(answer.to_dict()["vpl1"]["largest"], 2)
        2.55
        """
        question, unit = self.question, self.output.unit
        whole: dict[str, Any] = {"format": json_entries.FORMAT, "title": self.study.title, "trials": question.trials}
        whole |= {"seed": question.settings.seed, "coverage": question.settings.coverage, "warnings": self.warnings}
        whole["sampling"] = question.settings.sampling_for(self.study.model.errors)
        whole |= {"output": self.output.name, "unit": unit.symbol, "tolerance": question.tolerance / unit.factor}
        whole["text"] = " ".join(self.sentences)
        if self.source:
            name, size = self.source
            whole["input"] = {"name": name, "key": ".".join(size.key), "unit": size.symbol, "present": size.number}
        for method, chance in self.chances.items():
            whole[method], errors = {"probability": chance.probability}, {"probability": chance.error}
            if limit := self.limits.get(method):
                whole[method] |= {"largest": limit.size, "smallest": limit.least, "unlimited": limit.size == math.inf}
                errors["largest"] = limit.error
            whole[method] |= {} if method == "vpl1" else {"errors": errors}
        return json_entries.strict(whole)

    def csv(self) -> bytes:
        header = ["method", "probability", *([labelled("largest", self.unit or "")] if self.limits else [])]
        window = any(limit.least for limit in self.limits.values())
        header += [labelled("smallest", self.unit or "")] if window else []
        sizes = {method: [limit.size, *([limit.least] if window else [])] for method, limit in self.limits.items()}
        return csv_bytes(header, ([m, chance.probability, *sizes.get(m, [])] for m, chance in self.chances.items()))

    @property
    def line(self) -> str:
        settings = self.question.settings
        return f"{self.question.trials:,} {settings.trials_word(self.study.model.errors)}, seed {settings.seed}"

    def __dir__(self) -> list[str]:
        return ["probability", "sigma", "to_dict", "unit", "warnings"]

    def __repr__(self) -> str:
        return for_terminal(self.study.title, self.line, [*self.sentences, ("", self.rounded)], self.warnings)

    def _repr_html_(self) -> str:
        return for_notebook(self.study.title, self.line, [*self.sentences, ("", self.rounded)], self.warnings)


class Curves(NamedTuple):
    sizes: list[float]
    chances: dict[str, list[float]]  # by method


def curves_of(plan: Plan) -> Work[Curves]:
    """The probability over the sizes around the present one and the largest ones."""
    assert plan.source
    size, methods = plan.source[1], plan.question.methods(plan.study)
    ends = (end for limit in plan.limits.values() for end in (limit.least, limit.size))
    marks = [end for end in (size.number, *ends) if 0 < end < math.inf]
    low, high = min(marks, default=1.0), max(marks, default=1.0)
    curves = Curves(np.geomspace(low / 2, high * 2, 17).tolist(), {name: [] for name in methods})
    for k, value in enumerate(curves.sizes):
        for name, method in methods.items():
            try:
                work = method(with_size(plan.study, size, value))
                curves.chances[name].append((yield from stage(work, k / 17, k / 17)).probability)
            except StudyError:
                curves.chances[name].append(math.nan)
    return curves


def _tolerance(given: object, output: Output) -> tuple[float, Unit]:
    reported, text = output.unit, given.strip().removeprefix("±") if isinstance(given, str) else given
    # A fit's units, such as mm/year, need not be ones that we know.
    bare = isinstance(text, str) and bool(reported.symbol) and text.endswith(reported.symbol)
    try:
        size, unit = quantity(text.removesuffix(reported.symbol) if bare and isinstance(text, str) else text)
        bare = bare and not unit.symbol
    except StudyError:
        bare = False
    size, unit = (size, reported) if bare else quantity(text)
    if not unit.symbol and reported.symbol:
        raise StudyError(f"{quoted(given)} needs a unit, as in '{size:g} {reported.symbol}'.")
    if not (unit.measures_like(reported) or (unit.is_ratio and not reported.symbol)):
        raise StudyError(f"{quoted(given)} is {describe(unit)}, but {output.name} is {describe(reported)}.")
    if size <= 0:
        raise StudyError(f"it must lie above zero, not at {quoted(given)}.")
    return size * unit.factor, unit


def plan_steps(
    study: Study, output: str, tolerance: object, source: str | None, settings: Settings, client: Client = None
) -> Work[Plan]:
    """The plan as short steps."""
    model, names = study.model, [one.name for one in study.model.outputs]
    with at("output"):
        row = names.index(choice(output, names, "output"))
        if not math.isfinite(model.outputs[row].value):
            raise StudyError(f"{output} has no finite value at the inputs' own values.")
    with at("tolerance"):
        allowed, unit = _tolerance(tolerance, model.outputs[row])
    with at("input"):
        known = sizes(study)
        if source not in (None, *known) and source in study.spec.get("inputs", {}):
            raise StudyError(f"{quoted(source)} has no sigma or half_width to vary.")
        chosen = None if source is None else (source, known[choice(source, known, "input")])
    if (trials := settings.trials_for(model.errors.size)) == "auto":
        raise StudyError("a plan needs a number of trials, as all its runs share their draws.", "trials")
    question = Question(row, allowed, unit, settings, int(trials), client)
    methods, chances, limits = question.methods(study), {}, {}
    marks = [0.0, *np.linspace(0.05, 1.0, len(methods)).tolist()]
    for (name, method), start, stop in zip(methods.items(), marks, marks[1:], strict=False):
        middle = start + (stop - start) * (0.05 if chosen else 1.0)
        chances[name] = yield from stage(method(study), start, middle)
        if chosen:
            limits[name] = yield from stage(largest(study, chosen[1], method, settings.coverage), middle, stop)
    return Plan(study, question, chosen, chances, limits)


def plan(
    study: Study,
    output: str,
    tolerance: str | float,
    input: str | None = None,
    *,
    trials: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    coverage: float | None = None,
    digits: int | None = None,
    sampling: str | None = None,
    client: Client = None,
    progress: Callable[[float], None] | None = None,
) -> Plan:
    """The probability that an output keeps a tolerance, and how good an input must be for that.

    Parameters
    ----------
    study : Study
        The survey as it is planned.
    output : str
        The output's name.
    tolerance : str or float
        How far it may lie from its value to either side, with its unit, such as "5 mm".
    input : str
        Also find the largest σ of this input at which the probability is still `coverage`. "all" scales every σ.
    trials, seed, threads, coverage, digits, sampling, client, progress
        As in `Study.run`.

    Returns
    -------
    Plan

    Examples
    --------
    >>> study = tribrach.formula({"area": "a * a"}, {"a": {"value": "20 m", "sigma": "5 mm"}})
    >>> answer = tribrach.plan(study, "area", "0.2 m^2", "a", trials=100_000)
    >>> round(answer.probability, 2)
    0.68
    """
    settings = study.settings_with(trials=trials, seed=seed, coverage=coverage, digits=digits, sampling=sampling)
    return finish_on(threads, plan_steps(study, output, tolerance, input, settings, client), progress)
