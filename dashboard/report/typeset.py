"""A formula as LaTeX. It is made from the parsed tree, so no text of the user's reaches the typesetter as a command."""

import re

from ...engine.models.formula.parser import EPOCH, Call, Chain, Name, Negative, Number, Tree, parse
from ...engine.results.working.expressions import ATOM, POWER, PRODUCT, SUM, rank
from ...engine.results.working.symbols import GREEK, split_name

_COMPARISONS = {"<": r"\lt", "<=": r"\le", ">": r"\gt", ">=": r"\ge"}


def _upright(words: str) -> str:
    safe = re.sub(r"[^\w.°'\" %→/:+-]", "", words.replace("->", "→")).replace("_", r"\_").replace("%", r"\%")
    return rf"\text{{{safe}}}"


def _letter(word: str) -> str:
    if word in GREEK:
        return rf"\{word} "
    return word if len(word) == 1 and word.isalnum() else _upright(word)


def name(word: str) -> str:
    """xA, h1 and alpha_0 get a subscript; a longer word stays upright."""
    letter, subscript = split_name(word)
    return f"{{{_letter(letter)}}}_{{{_letter(subscript)}}}" if subscript else _letter(word)


def _number(tree: Number) -> str:
    mantissa, _, exponent = tree.digits.lower().partition("e")
    digits = mantissa if re.fullmatch(r"[0-9.]+", mantissa) else _upright(mantissa)
    digits += rf"\times 10^{{{int(exponent[:20])}}}" if exponent else ""
    symbol, _, power = tree.unit.replace("²", "^2").replace("³", "^3").partition("^")
    return digits + (rf"\,{_upright(symbol)}" if symbol else "") + (f"^{{{power}}}" if power else "")


def _operand(tree: Tree, least: int) -> str:
    return _latex(tree) if rank(tree) >= least else rf"\left({_latex(tree)}\right)"


def _product(factors: list[Tree]) -> str:
    return r" \cdot ".join(_operand(factor, PRODUCT if len(factors) > 1 else SUM) for factor in factors)


def _latex(tree: Tree, gap: str = "") -> str:
    match tree:
        case Number():
            return _number(tree)
        case Name():
            return name(tree.source)
        case Negative():
            return "-" + _operand(tree.operand, PRODUCT)
        case Call(function="sqrt", arguments=(only,)):
            return rf"\sqrt{{{_latex(only)}}}"
        case Call(function="abs", arguments=(only,)):
            return rf"\left|{_latex(only)}\right|"
        case Call(arguments=(series, epoch)) if tree.function == EPOCH:
            return f"{_operand(series, ATOM)}[{_latex(epoch)}]"
        case Call():
            return rf"{_upright(tree.function)}\!\left({', '.join(map(_latex, tree.arguments))}\right)"
        case Chain(rest=((mark, other),)) if mark in _COMPARISONS:
            return f"{_latex(tree.first)} {_COMPARISONS[mark]} {_latex(other)}"
    if rank(tree) == POWER:
        return f"{{{_operand(tree.first, ATOM)}}}^{{{_latex(tree.rest[0][1])}}}"
    if rank(tree) == SUM:
        return _latex(tree.first) + "".join(f" {mark}{gap} {_operand(term, PRODUCT)}" for mark, term in tree.rest)
    above = _product([tree.first, *(factor for mark, factor in tree.rest if mark == "*")])
    below = [factor for mark, factor in tree.rest if mark == "/"]
    return rf"\dfrac{{{above}}}{{{_product(below)}}}" if below else above


def equation(result: str, formula: str, gap: str = "") -> str:
    """`gap` goes between the terms of the outermost sum. Raises StudyError if the formula cannot be read."""
    return f"{name(result)} = {_latex(parse(formula), gap)}"
