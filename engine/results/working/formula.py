"""The working of a formula: its inputs, its value, its partial derivatives and the sum of variances."""

import math
import re
from collections.abc import Mapping
from graphlib import TopologicalSorter

import numpy as np

from ...core.mistakes import StudyError
from ...models.formula.layout import Input
from ...models.formula.model import Formula
from ...models.formula.parser import Name, Negative, Number, Tree, names, parse
from ...models.formula.program import Definition
from ...models.stages.chain import first_of
from ...quantities.numbers import quantity
from ...quantities.units import Unit
from ..findings import Findings
from .expressions import NoFormula, derivative, rate_of, substituted, typeset
from .steps import Heading, Listing, Step, equal
from .symbols import Marked, joined, maths, measured, number, root, symbol, text, with_unit, words
from .variances import MOST_TERMS, Derivation, coherent, per, small_unit, variance_steps

_MOST_FORMULAS = 30  # on the way to one output
_MOST_DIFFERENTIATED = 5_000  # characters of all those formulas, times the uncertain inputs
_MOST_NESTED = 16  # brackets and powers in a formula that is differentiated
_LONGEST_DERIVATIVE = 120
_LONGEST_INNER = 16  # a longer inner derivative gets a line of its own
_LONGEST_WITH_NUMBERS = 160
_VALUE_DIGITS = 10  # of what has no σ to go by


def _needed(trees: Mapping[str, Tree], name: str) -> dict[str, Tree]:
    """The formulas that lead to `name`, each after those that it uses."""
    needs, waiting = dict[str, list[str]](), [name] if name in trees else []
    while waiting:
        if (one := waiting.pop()) not in needs:
            needs[one] = [used for used in names(trees[one]) if used in trees]
            waiting += needs[one]
    return {one: trees[one] for one in TopologicalSorter(needs).static_order()}


def _as_tree(value: Marked, unit: str) -> Tree:
    size = Number("", value.plain.removeprefix("-"), unit)
    return Negative("", size) if value.plain.startswith("-") else size


def _with_numbers(tree: Tree, values: Mapping[str, Tree]) -> list[Marked]:
    """The formula as it goes into a calculator, in SI units. Nothing if that is long, or lacks a value."""

    def in_si(part: Tree) -> Tree | None:
        sign, size = ("-", part.operand) if isinstance(part, Negative) else ("", part)
        if isinstance(size, Number) and (constant := quantity(f"{sign}{size.digits} {size.unit}")).unit.symbol:
            return _as_tree(number(constant.si, 12), coherent(constant.unit).symbol)
        return values.get(part.source) if isinstance(part, Name) else None

    filled = substituted(tree, in_si)
    is_whole = set(names(filled)) <= {"pi", "π"} and not isinstance(tree, Name)
    return [shown] if is_whole and len((shown := typeset(filled)).plain) <= _LONGEST_WITH_NUMBERS else []


def _amounts(*pairs: tuple[Marked, Unit]) -> Marked:
    """One amount as it was stated and, if that differs, in SI units."""
    return joined(equal(*(with_unit(amount, unit.symbol) for amount, unit in pairs)).sides, " = ")


def _in_si(one: Input) -> Marked:
    return number(one.value.si, 15 if one.value.unit.factor == 1 else _VALUE_DIGITS)


def _inputs(result: Findings, used: list[Input]) -> list[Step]:
    errors, rows = result.analysis.model.errors, []
    sigmas = {(source.name, bool(source.interval)): errors.sigma[source.index[0]] for source in errors.sources}
    kinds = [False, True] if any((one.name, True) in sigmas for one in used) else [False]
    for one in used[:MOST_TERMS]:
        stated, si = one.value.unit, coherent(one.value.unit)
        name = joined(
            [symbol(one.name), f" ({'mean of ' if one.series else ''}{one.epochs:,} epochs)" if one.epochs else ""]
        )
        row = [name, _amounts((number(one.value.number, 15), stated), (_in_si(one), si))]
        for sigma in (sigmas.get((one.name, is_systematic)) for is_systematic in kinds):
            units = (si if stated.offset else small_unit(stated, sigma or 0.0) if stated.is_angle else stated, si)
            row.append(_amounts(*((number(sigma / unit.factor), unit) for unit in units)) if sigma else text("–"))
        rows.append(row)
    header = [text(""), text("value"), maths("σ"), maths("σ_{sys}")][: 2 + len(kinds)]
    steps: list[Step] = [Heading("Inputs"), Listing(header, rows)] if rows else []
    for one in (one for one in used[:MOST_TERMS] if one.autocorrelation):
        recursion = (
            "The noise of @ is $x_k = ρ x_{k-1} + @ e_k$ with $ρ$ = @. The derivatives are by the independent $e_k$."
        )
        steps.append(words(recursion, symbol(one.name), root(maths("1 − ρ^2")), number(one.autocorrelation)))
    return steps + ([f"These are the first {MOST_TERMS} of {len(used):,}."] if len(used) > MOST_TERMS else [])


def _intermediates(inputs: list[Input], definitions: list[Definition], wanted: list[str]) -> dict[str, Tree]:
    """Their values and derivatives in SI units, from a model that has them as its outputs. A series has none."""
    if not wanted:
        return {}
    shown = tuple(Definition("outputs" if one.name in wanted else "let", one.name, one.formula) for one in definitions)
    try:
        model = Formula(inputs, {}, shown)
    except StudyError:  # such as a sum of temperatures, which is only good as part of their mean
        return {}
    single = [one for one in model.errors.sources if len(one.index) == 1 and model.errors.sigma[one.index[0]]]
    values = {}
    for output, target, slopes in zip(model.outputs, model.program.targets, model.derivatives().jacobian, strict=True):
        if target.epochs or not math.isfinite(output.value):
            continue
        unit = coherent(output.unit)
        values[output.name] = _as_tree(number(output.value, _VALUE_DIGITS), unit.symbol)
        parts = np.nan_to_num(np.abs(slopes * model.errors.sigma))
        slopes[(parts > 0) & (parts < 1e-14 * parts.max(initial=0.0))] = 0.0  # such as the cosine of a right angle
        for source in single:
            if source.unit and math.isfinite(slope := slopes[source.index[0]]):
                rate = _as_tree(number(slope, _VALUE_DIGITS - 2), per(unit, coherent(source.unit)))
                values[rate_of(output.name, source.name).source] = rate
    return values


def _derivation(formulas: Mapping[str, Tree], by: str, values: Mapping[str, Tree]) -> Derivation:
    """The derivative of the last formula by the chain rule, in symbols and with numbers as far as that is short."""
    rates, before, last = dict[str, Tree]({by: Number("", "1")}), list[Step](), list(formulas)[-1]
    for name, tree in formulas.items():
        try:
            if not (rate := derivative(name, tree, rates)):
                continue
            shown = typeset(rate)
            if name != last and len(shown.plain) <= _LONGEST_INNER:
                rates[name] = rate
                continue
            is_worth_it = len(shown.plain) <= _LONGEST_DERIVATIVE and any(names(rate))
            sides = [shown, *_with_numbers(rate, values)] if is_worth_it else []
        except NoFormula:
            sides = []
        if name == last:
            return Derivation(before if sides else [], sides)
        rates[name] = inner = rate_of(name, by)
        sides += [typeset(values[inner.source])] if inner.source in values else []
        before += [equal(typeset(inner), *sides)] if sides else []
    return Derivation([], [])


def _is_worth_differentiating(formulas: list[str], inputs: int) -> bool:
    is_flat = all(len(re.findall(r"[(^]|\*\*", formula)) <= _MOST_NESTED for formula in formulas)
    return is_flat and 0 < inputs * sum(map(len, formulas)) <= _MOST_DIFFERENTIATED


def formula_steps(result: Findings, name: str) -> list[Step]:
    """The working of one output of a formula study."""
    model, output = first_of(result.analysis.model), result.output(name)
    assert isinstance(model, Formula)
    definitions = [one for one in model.definitions if parse(one.formula) != Name(one.name)]
    formulas = _needed({one.name: parse(one.formula) for one in definitions}, name)
    named = {name, *(used for tree in formulas.values() for used in names(tree))}
    used = [one for one in model.inputs if one.name in named]
    steps = [*_inputs(result, used), Heading("Formula")]
    if any(coherent(one.value.unit).symbol != one.value.unit.symbol for one in used):
        steps.append("A formula takes its numbers in SI units, and angles in radians.")
    is_short = len(formulas) <= _MOST_FORMULAS
    if not is_short:
        steps.append(words("@ formulas lead to @. Only the last is shown.", f"{len(formulas):,}", name))

    values = {one.name: _as_tree(_in_si(one), coherent(one.value.unit).symbol) for one in used if not one.epochs}
    before = list(formulas)[:-1] if is_short else []
    values |= _intermediates(used, [one for one in definitions if one.name in formulas], before)
    for one in before:
        value = [typeset(values[one])] if one in values else []
        steps.append(equal(symbol(one), typeset(formulas[one]), *_with_numbers(formulas[one], values), *value))
    own = [typeset(formulas[name]), *_with_numbers(formulas[name], values)] if formulas else []
    sigma = result.analysis.law.sigma[result.row(name)] if result.analysis.law else math.nan
    units = coherent(output.unit), output.unit
    amounts = (with_unit(measured(unit.express(output.value), sigma / unit.factor), unit.symbol) for unit in units)
    steps.append(equal(symbol(name), *own, *amounts))

    if math.isfinite(output.value):
        values[name] = _as_tree(number(output.value, _VALUE_DIGITS), units[0].symbol)
    at_centre = {} if model.errors.mean.any() else values
    uncertain = [one.name for one in used if one.random or one.systematic]
    derivations = dict.fromkeys(uncertain, Derivation([], []))
    if is_short and _is_worth_differentiating([tree.source for tree in formulas.values()], len(uncertain)):
        derivations |= {by: _derivation(formulas, by, at_centre) for by in uncertain[:MOST_TERMS]}
    return steps + variance_steps(result, name, derivations)
