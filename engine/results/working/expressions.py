"""A formula's tree typeset, and its derivatives as a textbook writes them.

The engine differentiates a graph in which tan, asin and the units are long gone. These rules are for reading alone.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from ...models.formula.functions import ALIASES
from ...models.formula.parser import COMPARISONS, EPOCH, Call, Chain, Name, Negative, Number, Tree, parse
from .symbols import Marked, bracketed, fraction, joined, partial, power, root, symbol, text, with_unit, written

SUM, PRODUCT, POWER, ATOM = range(4)

# By each argument in turn. Those are a, b, c and d, and f is the function's value.
_PARTIALS = {
    "^": ["b * a^(b - 1)", "f * log(a)"],
    "sin": ["cos(a)"],
    "cos": ["-sin(a)"],
    "tan": ["1 / cos(a)^2"],
    "cot": ["-1 / sin(a)^2"],
    "asin": ["1 / sqrt(1 - a^2)"],
    "acos": ["-1 / sqrt(1 - a^2)"],
    "atan": ["1 / (1 + a^2)"],
    "atan2": ["b / (b^2 + a^2)", "-a / (b^2 + a^2)"],
    "sinh": ["cosh(a)"],
    "cosh": ["sinh(a)"],
    "tanh": ["1 / cosh(a)^2"],
    "asinh": ["1 / sqrt(a^2 + 1)"],
    "acosh": ["1 / sqrt(a^2 - 1)"],
    "atanh": ["1 / (1 - a^2)"],
    "exp": ["f"],
    "log": ["1 / a"],
    "log10": ["1 / (a * log(10))"],
    "log2": ["1 / (a * log(2))"],
    "sqrt": ["1 / (2 * f)"],
    "abs": ["a / f"],
    "hypot": [f"{side} / f" for side in "abcd"],
    "distance": ["-(c - a) / f", "-(d - b) / f", "(c - a) / f", "(d - b) / f"],
    "azimuth": [f"{side} / ((c - a)^2 + (d - b)^2)" for side in ("(d - b)", "-(c - a)", "-(d - b)", "(c - a)")],
}


def rank(tree: Tree) -> int:
    """How tightly it binds. It needs brackets where something tighter is wanted."""
    if isinstance(tree, Chain):
        return {"*": PRODUCT, "/": PRODUCT, "^": POWER}.get(tree.rest[0][0], SUM)
    if isinstance(tree, Number) and (tree.unit or "e" in tree.digits.lower()):
        return PRODUCT
    return SUM if isinstance(tree, Negative) else ATOM


def _operand(tree: Tree, least: int) -> Marked:
    return typeset(tree) if rank(tree) >= least else bracketed(typeset(tree))


def _factors(trees: list[Tree], least_in_plain: int) -> Marked:
    """A fraction's bar brackets what plain text must."""
    if len(trees) == 1:
        return typeset(trees[0])._replace(plain=_operand(trees[0], least_in_plain).plain)
    whole = joined((_operand(tree, PRODUCT) for tree in trees), " · ")
    return whole._replace(plain=f"({whole.plain})") if least_in_plain > PRODUCT else whole


def rate_of(name: str, by: str) -> Name:
    """A derivative that stays a symbol, in the chain rule. No user's name can look like it."""
    return Name(f"∂{name}/∂{by}")


def typeset(tree: Tree) -> Marked:
    match tree:
        case Number():
            return with_unit(written(tree.digits), tree.unit)
        case Name(source=source) if source.startswith("∂") and source.count("/∂") == 1:
            return partial(*map(symbol, source[1:].split("/∂")))
        case Name():
            return symbol(tree.source)
        case Negative():
            return joined(["−", _operand(tree.operand, PRODUCT)])
        case Call(function="sqrt", arguments=(only,)):
            return root(typeset(only))
        case Call(arguments=(series, epoch)) if tree.function == EPOCH:
            return joined([_operand(series, ATOM), "[", typeset(epoch), "]"])
        case Call():
            name = "ln" if tree.function == "log" else tree.function
            return joined([name, bracketed(joined(map(typeset, tree.arguments), ", "))])
        case Chain(first=Call(function="sin" | "cos" | "tan" | "cosh") as call, rest=(("^", Number(digits="2")),)):
            return joined([power(text(call.function), "2"), bracketed(typeset(call.arguments[0]))])
        case Chain(rest=((mark, other),)) if mark in COMPARISONS:
            return joined([typeset(tree.first), {"<=": "≤", ">=": "≥"}.get(mark, mark), typeset(other)], " ")
    if rank(tree) == POWER:
        return power(_operand(tree.first, ATOM), typeset(tree.rest[0][1]))
    if rank(tree) == SUM:
        rest = (joined([text(mark.replace("-", "−")), _operand(term, PRODUCT)], " ") for mark, term in tree.rest)
        return joined([typeset(tree.first), *rest], " ")
    above = _factors([tree.first, *(factor for mark, factor in tree.rest if mark == "*")], PRODUCT)
    below = [factor for mark, factor in tree.rest if mark == "/"]
    return fraction(above, _factors(below, POWER)) if below else above


def substituted(tree: Tree, other: Callable[[Tree], Tree | None]) -> Tree:
    """A copy in which `other` may give something to stand for each part. It has no sources, so equal parts compare."""
    if found := other(tree):
        return found
    match tree:
        case Negative():
            return Negative("", substituted(tree.operand, other))
        case Call():
            return Call("", tree.function, tuple(substituted(one, other) for one in tree.arguments))
        case Chain():
            rest = tuple((mark, substituted(one, other)) for mark, one in tree.rest)
            return Chain("", substituted(tree.first, other), rest)
    return replace(tree, source="") if isinstance(tree, Number) else tree


class _Product(NamedTuple):
    coefficient: Fraction
    powers: dict[Tree, int]  # of its factors

    def times(self, other: "_Product", exponent: int = 1) -> "_Product":
        powers = dict(self.powers)
        for factor, count in other.powers.items():
            powers[factor] = powers.get(factor, 0) + exponent * count
        coefficient = self.coefficient * other.coefficient**exponent
        return _Product(coefficient, {factor: count for factor, count in powers.items() if count})


_ONE, _MINUS = _Product(Fraction(1), {}), _Product(Fraction(-1), {})


def _whole(tree: Tree) -> int:
    """A small whole number as it is written, or else 0."""
    if isinstance(tree, Negative):
        return -_whole(tree.operand)
    return int(tree.digits) if isinstance(tree, Number) and not tree.unit and re.fullmatch(r"\d\d?", tree.digits) else 0


def _product(tree: Tree) -> _Product:
    if whole := _whole(tree):
        return _Product(Fraction(whole), {})
    # −5 °C is not the negative of 5 °C.
    if isinstance(tree, Negative) and not (isinstance(tree.operand, Number) and tree.operand.unit):
        return _MINUS.times(_product(tree.operand))
    if isinstance(tree, Chain) and rank(tree) == PRODUCT:
        product = _product(tree.first)
        for mark, factor in tree.rest:
            product = product.times(_product(factor), 1 if mark == "*" else -1)
        return product
    if isinstance(tree, Chain) and rank(tree) == POWER:
        base, exponent = _product(tree.first), _whole(tree.rest[0][1])
        if exponent and abs(base.coefficient) == 1:
            return _ONE.times(base, exponent)
        if exponent:
            return _Product(Fraction(1), {tree.first: exponent})
    return _Product(Fraction(1), {tree: 1})


def _lateness(factor: Tree) -> int:
    """Functions follow the other factors, and an inner derivative comes last."""
    return 2 if isinstance(factor, Name) and factor.source.startswith("∂") else isinstance(factor, Call)


def _unsigned(product: _Product) -> Tree:
    size, above, below = abs(product.coefficient), list[Tree](), list[Tree]()
    above += [Number("", str(size.numerator))] if size.numerator != 1 else []
    below += [Number("", str(size.denominator))] if size.denominator != 1 else []
    for factor, count in sorted(product.powers.items(), key=lambda entry: _lateness(entry[0])):
        raised = factor if abs(count) == 1 else Chain("", factor, (("^", Number("", str(abs(count)))),))
        (above if count > 0 else below).append(raised)
    first, *others = above or [Number("", "1")]
    rest = (*(("*", factor) for factor in others), *(("/", factor) for factor in below))
    return Chain("", first, rest) if rest else first


def _total(terms: list[_Product]) -> Tree | None:
    """With like terms collected. None is zero."""
    like: dict[object, _Product] = {}
    for term in terms:
        key = frozenset(term.powers.items())
        like[key] = term._replace(coefficient=term.coefficient + (like[key].coefficient if key in like else 0))
    if not (terms := [term for term in like.values() if term.coefficient]):
        return None
    first = Negative("", _unsigned(terms[0])) if terms[0].coefficient < 0 else _unsigned(terms[0])
    rest = tuple(("-" if term.coefficient < 0 else "+", _unsigned(term)) for term in terms[1:])
    return Chain("", first, rest) if rest else first


class NoFormula(Exception):
    """A function, such as min or mean, has no derivative that is worth writing out."""


def _chained(outer: _Product, inner: list[_Product]) -> list[_Product]:
    if not outer.powers:
        return [outer.times(term) for term in inner]
    return [outer.times(_product(total))] if (total := _total(inner)) else []


def _terms(tree: Tree, rates: Mapping[str, Tree], named: Mapping[Tree, Tree]) -> list[_Product]:
    if isinstance(tree, Name) and tree.source in rates:
        return [_product(rates[tree.source])]
    if isinstance(tree, Name | Number):
        return []
    if isinstance(tree, Call) and tree.function in ("sign", "floor"):
        return []
    if isinstance(tree, Call) and tree.function == "where":
        branches = [_total(_terms(branch, rates, named)) for branch in tree.arguments[1:]]
        chosen = Call("", "where", (tree.arguments[0], *(branch or Number("", "0") for branch in branches)))
        return [_product(chosen)] if any(branches) else []
    if isinstance(tree, Negative):
        return _chained(_MINUS, _terms(tree.operand, rates, named))
    if isinstance(tree, Chain) and rank(tree) == SUM:
        signed = [(_ONE if mark == "+" else _MINUS, one) for mark, one in (("+", tree.first), *tree.rest)]
        return [term for sign, one in signed for term in _chained(sign, _terms(one, rates, named))]
    terms = []
    if tree not in (product := _product(tree)).powers:
        for factor, count in product.powers.items():
            terms += _chained(product.times(_Product(Fraction(count), {factor: -1})), _terms(factor, rates, named))
        return terms
    function, arguments = (
        (tree.function, tree.arguments) if isinstance(tree, Call) else ("^", (tree.first, tree.rest[0][1]))
    )
    partials = _PARTIALS.get(ALIASES.get(function, function), [])
    meant = dict[Tree, Tree](zip(map(Name, "fabcd"), (named.get(tree, tree), *arguments), strict=False))
    for k, argument in enumerate(arguments):
        if inner := _terms(argument, rates, named):
            if k >= len(partials):
                raise NoFormula
            terms += _chained(_product(substituted(parse(partials[k]), meant.get)), inner)
    return terms


def derivative(name: str, tree: Tree, rates: Mapping[str, Tree]) -> Tree | None:
    """The derivative of `name` = `tree`, or None for zero.

    `rates` holds the derivatives of the names that vary. Raises NoFormula.
    """
    tree = substituted(tree, lambda part: None)
    return _total(_terms(tree, rates, {tree: Name(name)}))
