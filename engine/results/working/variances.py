"""The first-order law term by term (JCGM 100, Eq. 13). It serves any model, from its Jacobian."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial as bound
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...methods.protocol import LargeJacobian, Output
from ...quantities.error_vector import Errors, Source
from ...quantities.rounding import SMALLER
from ...quantities.units import Unit, si_unit
from ..findings import Findings
from .steps import Heading, Step, equal
from .symbols import Marked, bracketed, joined, maths, number, partial, power, root, symbol, text, with_unit, words

MOST_TERMS = 40  # the smaller ones beyond these are given as one
_LONGEST_NAME = 8  # of an output in its derivatives; a longer one is f
_PRESSURE = (-1, 1, -2, 0, 0)
_MOST_SPELT = 12  # errors of one source whose parts are written out


def coherent(stated: Unit) -> Unit:
    """The SI unit in which a formula takes a quantity."""
    if stated.is_angle:
        return Unit("rad", is_angle=True)
    return Unit("Pa" if stated.dimension == _PRESSURE else si_unit(stated.dimension).symbol, 1.0, stated.dimension)


def small_unit(stated: Unit, sigma: float) -> Unit:
    """The one in which surveyors speak of such a σ, given in SI units: mm rather than m."""
    small, count = SMALLER.get(stated.symbol, ("", 1.0))
    return Unit(small, stated.factor / count) if small and sigma / stated.factor * count < 1000 else stated


def output_symbol(output: Output) -> Marked:
    """A point's coordinate is its axis, with the point as a subscript."""
    if output.point and len(output.axis) == 1 and output.name == f"{output.point}.{output.axis}":
        return maths("@_@", symbol(output.axis), output.point)
    return symbol(output.name)


def grouped(unit_symbol: str) -> str:
    return unit_symbol if re.fullmatch(r"[^\s/^*²³]*", unit_symbol) else f"({unit_symbol})"


def squared(unit_symbol: str) -> str:
    if raised := re.fullmatch(r"([a-zA-Z]+)\^?([23²³])", unit_symbol):
        return f"{raised[1]}^{4 if raised[2] in '2²' else 6}"
    return unit_symbol and f"{grouped(unit_symbol)}^2"


def per(above: Unit, below: Unit) -> str:
    if above.symbol == below.symbol:
        return ""
    if all(re.fullmatch(r"m(\^\d)?", one.symbol) for one in (above, below)):
        return si_unit(tuple(np.subtract(above.dimension, below.dimension))).symbol
    if not above.symbol and below.symbol.isalpha():
        return f"{below.symbol}^-1"
    return f"{above.symbol or 1}/{grouped(below.symbol)}" if below.symbol else above.symbol


def _signed(amount: Marked) -> Marked:
    return bracketed(amount) if amount.plain.startswith("-") else amount


class Derivation(NamedTuple):
    """How a partial derivative comes about."""

    before: list[Step]  # the inner derivatives of the chain rule
    sides: list[Marked]  # between its symbol and its number


class _Term(NamedTuple):
    variance: float  # in SI units
    sides: Callable[[], list[Marked]]  # its name, and the steps before its value; most of a long sum is never written


class _Law:
    """The terms for one output. Its derivatives are in SI units, and the parts of its σ in `unit`."""

    def __init__(self, output: Output, errors: Errors, parts_in: Unit) -> None:
        self.errors, self.output, self.coherent = errors, output_symbol(output), coherent(output.unit)
        is_taken = any(source.name == "f" or source.unit for source in errors.sources)
        self.name = self.output if is_taken or len(self.output.plain) <= _LONGEST_NAME else maths("f")
        self.unit = self.coherent if parts_in.offset else parts_in
        if not output.unit.is_angle and not any(output.unit.dimension) and output.unit.factor == 1:
            self.coherent = output.unit  # a fit's own label, such as m/yr

    def amount(self, size: float) -> Marked:
        return with_unit(number(size / self.unit.factor), self.unit.symbol)

    def variance(self, size: float) -> Marked:
        return with_unit(number(size / self.unit.factor**2), squared(self.unit.symbol))

    def derivative(self, source: Source, slope: float) -> Marked:
        assert source.unit
        return with_unit(number(slope), per(self.coherent, coherent(source.unit)))

    def _part(self, source: Source, index: str = "") -> Marked:
        by = maths("@_@", symbol(source.name), symbol(index)) if index else symbol(source.name)
        own = symbol(index or source.name)
        sigma = maths("σ_{@,sys}" if source.interval else "σ_@", own)
        return joined([partial(self.name, by), sigma], " ")

    def summed(self, source: Source) -> list[Marked]:
        return [maths("∑ @", power(bracketed(self._part(source, "i")), "2"))]

    def _square(self, source: Source, slopes: Floats) -> list[Marked]:
        parts = slopes[source.index] * self.errors.sigma[source.index]
        if len(parts) == 1:
            sides = [self._part(source), self.amount(parts[0])]
            if source.unit:
                sigma = with_unit(number(self.errors.sigma[source.index[0]]), coherent(source.unit).symbol)
                sides.insert(1, joined([self.derivative(source, slopes[source.index[0]]), sigma], " · "))
                if self.unit.factor != 1 and self.unit.symbol != "mm":
                    sides.insert(2, with_unit(number(parts[0]), self.coherent.symbol))
            return [power(bracketed(side), "2") for side in sides]
        sides = self.summed(source)
        parts = parts[np.abs(parts) > 1e-9 * np.abs(parts).max()]
        squares = [power(bracketed(self.amount(part)), "2") for part in parts[:_MOST_SPELT]]
        if len(parts) > 1 and np.allclose(parts, parts[0], rtol=1e-9, atol=0):
            return [*sides, joined([str(len(parts)), squares[0]], " · ")]
        return [*sides, joined(squares, " + ")] if 0 < len(parts) <= _MOST_SPELT else sides

    def _covariance(self, a: Source, b: Source, rho: float, parts: Floats) -> list[Marked]:
        name = maths("2 ρ_{@,@}", symbol(a.name), symbol(b.name))
        if len(a.index) > 1:
            return [joined([name, "∑", self._part(a, "i"), self._part(b, "i")], " ")]
        factors = [number(rho), *(self.amount(parts[one.index[0]]) for one in (a, b))]
        return [joined([name, self._part(a), self._part(b)], " "), joined(["2", *map(_signed, factors)], " · ")]

    def terms(self, slopes: Floats, sources: list[Source]) -> Iterator[_Term]:
        parts, taken = slopes * self.errors.sigma, set(sources)
        for source in sources:
            yield _Term(float(parts[source.index] @ parts[source.index]), bound(self._square, source, slopes))
        for group in self.errors.groups:
            members, correlation = [self.errors.sources[k] for k in group.members], group.factor @ group.factor.T
            for (i, a), (j, b) in combinations(enumerate(members), 2):
                if abs(rho := correlation[i, j]) > 1e-12 and a in taken and b in taken:
                    covariance = 2 * rho * float(parts[a.index] @ parts[b.index])
                    yield _Term(covariance, bound(self._covariance, a, b, rho, parts))


def _sum(law: _Law, terms: list[_Term]) -> list[Step]:
    largest = set(sorted(range(len(terms)), key=lambda k: -abs(terms[k].variance))[:MOST_TERMS])
    shown = [term for k, term in enumerate(terms) if k in largest]
    if rest := [term.variance for k, term in enumerate(terms) if k not in largest]:
        shown.append(_Term(sum(rest), lambda: [text(f"{len(rest):,} smaller terms")]))
    steps: list[Step] = [equal(*term.sides(), law.variance(term.variance)) for term in shown]
    total = max(sum(term.variance for term in shown), 0.0)
    summands = [law.variance(shown[0].variance)]
    for term in shown[1:]:
        summands += [text("−" if term.variance < 0 else "+"), law.variance(abs(term.variance))]
    return [
        *steps,
        equal(maths("σ_@^2", law.name), joined(summands, " "), law.variance(total)),
        equal(maths("σ_@", law.name), root(law.variance(total)), law.amount(math.sqrt(total))),
    ]


def _derivatives(law: _Law, slopes: Floats, sources: list[Source], formulas: Mapping[str, Derivation]) -> list[Step]:
    single = {source.name: source for source in sources if source.unit and len(source.index) == 1}
    steps: list[Step] = []
    for name, source in list(single.items())[:MOST_TERMS]:
        slope = law.derivative(source, slopes[source.index[0]])
        before, sides = formulas.get(name, ([], []))
        steps += [*before, equal(partial(law.name, symbol(name)), *sides, slope)]
    if len(single) > MOST_TERMS:
        steps.append(f"These are the first {MOST_TERMS} of {len(single):,}.")
    if steps and law.errors.mean.any():
        steps.append("A systematic error is lopsided, so the derivatives are taken where each error has its mean.")
    return [Heading("Partial derivatives"), *steps] if steps else []


def _rule(sources: list[Source], *, correlated: bool) -> str:
    rule = "Each error adds the square of its derivative times its σ."
    if any(len(source.index) > 1 for source in sources):
        rule += " ∑ sums over the errors of one source."
    if correlated:
        rule += " Each correlated pair adds twice the product of the two, times their correlation ρ."
    if any(source.interval for source in sources):
        rule += " A systematic error (sys) counts with the σ of its distribution: radius/√3 if that is rectangular."
    return rule


def _as_one(sources: list[Source]) -> Source:
    """Those that share a line of the budget."""
    return replace(sources[0], index=np.concatenate([source.index for source in sources]))


def variance_steps(
    result: Findings, name: str, formulas: Mapping[str, Derivation] | None = None, unit: Unit | None = None
) -> list[Step]:
    """The sensitivities of an output, and the sum of its variances down to the σ of the first-order law.

    Parameters
    ----------
    result : Findings
    name : str
        One of its outputs.
    formulas : dict
        By the name of a source, how the derivative by it comes about. Other sources whose derivative is zero are
        left out.
    unit : Unit
        For σ and its parts. By default the output's, or mm for m and mgon for gon.

    Returns
    -------
    list of Step
    """
    found, row, errors = result.analysis.law, result.row(name), result.analysis.model.errors
    if found is None or not math.isfinite(found.sigma[row]):
        return [words("@ has no derivatives here, so the first-order law gives no σ. Monte Carlo needs none.", name)]
    output, steps = result.output(name), list[Step]()
    law = _Law(output, errors, unit or small_unit(output.unit, found.sigma[row]))
    if isinstance(found.jacobian, LargeJacobian):
        lines = [line for line in found.budget if line.variance[row]]
        sources = [_as_one(line.sources) for line in lines]
        terms = [_Term(line.variance[row], bound(law.summed, one)) for line, one in zip(lines, sources, strict=True)]
    else:
        slopes = found.jacobian[row]
        slopes = np.where(np.abs(slopes * errors.sigma) > 1e-14 * found.sigma[row], slopes, 0.0)
        sources = errors.sources if errors.groups else [_as_one(line.sources) for line in found.budget]
        uncertain = (source for source in sources if errors.sigma[source.index].any())
        sources = [source for source in uncertain if slopes[source.index].any() or source.name in (formulas or {})]
        steps, terms = _derivatives(law, slopes, sources, formulas or {}), list(law.terms(slopes, sources))
    if not terms:
        return [words("No error reaches @ to first order, so that law gives σ = 0.", name)]
    rule = _rule(sources, correlated=len(terms) > len(sources))
    steps += [Heading("Sum of variances"), rule if law.name is law.output else words("Here $f$ is @. @", name, rule)]
    steps += _sum(law, terms)
    if (simulated := result.outputs[name]["mc"]["sigma"]) is not None:
        sigma = with_unit(number(simulated * output.unit.factor / law.unit.factor, 3), law.unit.symbol)
        steps.append(words("This is the first-order law. Monte Carlo, which needs no derivatives, gives @.", sigma))
    return steps
