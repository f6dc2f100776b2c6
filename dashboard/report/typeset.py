"""A formula as LaTeX. It is made from the parsed tree, so no text of the user's reaches the typesetter as a command."""

import re

from ...engine.models.formula.parser import Call, Chain, Name, Negative, Number, Tree, parse

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega "
    "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def _upright(words: str) -> str:
    safe = re.sub(r"[^\w.°'\" %-]", "", words).replace("_", r"\_").replace("%", r"\%")
    return rf"\text{{{safe}}}"


def _letter(word: str) -> str:
    if word in _GREEK.split():
        return rf"\{word} "
    return word if len(word) == 1 and word.isalnum() else _upright(word)


def name(word: str) -> str:
    """xA, h1 and alpha_0 get a subscript; a longer word stays upright."""
    split = re.fullmatch(rf"([^\W\d_]|{_GREEK.replace(' ', '|')})(?:_(\w+)|(\d+|(?<=[a-z])[A-Z]\d*))", word)
    return f"{{{_letter(split[1])}}}_{{{_letter(split[2] or split[3])}}}" if split else _letter(word)


def _number(tree: Number) -> str:
    mantissa, _, exponent = tree.digits.lower().partition("e")
    digits = mantissa if re.fullmatch(r"[0-9.]+", mantissa) else _upright(mantissa)
    digits += rf"\times 10^{{{int(exponent[:20])}}}" if exponent else ""
    symbol, _, power = tree.unit.replace("²", "^2").replace("³", "^3").partition("^")
    return digits + (rf"\,{_upright(symbol)}" if symbol else "") + (f"^{{{power}}}" if power else "")


def _rank(tree: Tree) -> int:
    if isinstance(tree, Chain):
        return {"+": _SUM, "-": _SUM, "^": _POWER}.get(tree.rest[0][0], _PRODUCT)
    if isinstance(tree, Number) and (tree.unit or "e" in tree.digits.lower()):
        return _PRODUCT
    return _SUM if isinstance(tree, Negative) else _ATOM


def _operand(tree: Tree, least: int) -> str:
    return _latex(tree) if _rank(tree) >= least else rf"\left({_latex(tree)}\right)"


def _product(factors: list[Tree]) -> str:
    return r" \cdot ".join(_operand(factor, _PRODUCT if len(factors) > 1 else _SUM) for factor in factors)


def _latex(tree: Tree, gap: str = "") -> str:
    match tree:
        case Number():
            return _number(tree)
        case Name():
            return name(tree.source)
        case Negative():
            return "-" + _operand(tree.operand, _PRODUCT)
        case Call(function="sqrt", arguments=(only,)):
            return rf"\sqrt{{{_latex(only)}}}"
        case Call(function="abs", arguments=(only,)):
            return rf"\left|{_latex(only)}\right|"
        case Call():
            return rf"{_upright(tree.function)}\!\left({', '.join(map(_latex, tree.arguments))}\right)"
    if _rank(tree) == _POWER:
        return f"{{{_operand(tree.first, _ATOM)}}}^{{{_latex(tree.rest[0][1])}}}"
    if _rank(tree) == _SUM:
        return _latex(tree.first) + "".join(f" {mark}{gap} {_operand(term, _PRODUCT)}" for mark, term in tree.rest)
    above = _product([tree.first, *(factor for mark, factor in tree.rest if mark == "*")])
    below = [factor for mark, factor in tree.rest if mark == "/"]
    return rf"\dfrac{{{above}}}{{{_product(below)}}}" if below else above


def equation(result: str, formula: str, gap: str = "") -> str:
    """`gap` goes between the terms of the outermost sum. Raises StudyError if the formula cannot be read."""
    return f"{name(result)} = {_latex(parse(formula), gap)}"
