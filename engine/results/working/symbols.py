"""Mathematics as HTML and as plain text at once. It needs no script and no font, and users' text is escaped here."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...quantities.rounding import MISSING, decimals
from ..exports import escaped

_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega "
    "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
GREEK = dict(zip(_NAMES.split(), "αβγδεζηθικλμνξπρστφχψωΓΔΘΛΞΠΣΦΨΩ", strict=True))

DIGITS = 6  # significant ones, where nothing asks for more

_SUBSCRIPTED = re.compile(rf"([^\W\d_]|{'|'.join(GREEK)})(?:_(\w+)|(\d+|(?<=[a-z])[A-Z]\d*))")
_PIECE = re.compile(r"([_^])(?:\{(.*?)\}|(.))|[A-Za-z]{2,}|.\u0302?")
_RAISED, _LOWERED = str.maketrans("0123456789-−T", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻ᵀ"), str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


class Marked(NamedTuple):
    """Something typeset. Wherever one is taken, a plain string stands for itself."""

    html: str
    plain: str
    tall: bool = False  # it holds a fraction, so brackets about it must grow


def text(words: str | Marked) -> Marked:
    return words if isinstance(words, Marked) else Marked(escaped(words), words)


def joined(parts: Iterable[str | Marked], between: str = "") -> Marked:
    each = list(map(text, parts))
    html, plain = between.join(one.html for one in each), between.join(one.plain for one in each)
    return Marked(html, plain, any(one.tall for one in each))


def _letter(word: str) -> Marked:
    letter = GREEK.get(word, word)
    is_slanted = letter[:1].isalpha() and len(letter.rstrip("\u0302")) == 1 and not "Α" <= letter <= "Ω"
    return Marked(f"<i>{letter}</i>", letter) if is_slanted else text(letter)


def _script(mark: str, script: Marked) -> Marked:
    tag, small, digits = ("sup", _RAISED, r"[-−]?\d+|T") if mark == "^" else ("sub", _LOWERED, r"\d+")
    if re.fullmatch(digits, script.plain):
        plain = script.plain.translate(small)
    else:
        plain = mark + (script.plain if re.fullmatch(r"[\w.,]+", script.plain) else f"({script.plain})")
    return Marked(f"<{tag}>{script.html}</{tag}>", plain)


def _maths(template: str, parts: Iterator[str | Marked]) -> Marked:
    pieces = []
    for piece in _PIECE.finditer(template):
        if piece[1]:
            pieces.append(_script(piece[1], _maths((piece[2] or piece[3]).replace("-", "−"), parts)))
        else:
            pieces.append(text(next(parts)) if piece[0] == "@" else _letter(piece[0]))
    return joined(pieces)


def maths(template: str, *parts: str | Marked) -> Marked:
    """As in `maths("Q_{xx} = N^{-1}")` and `maths("σ_@^2", name)`. Users' text goes into `parts`, one for each @."""
    return _maths(template, iter(parts))


def words(template: str, *parts: str | Marked) -> Marked:
    """Prose with `maths` between dollar signs. Users' text goes into `parts`, one for each @."""
    remaining, pieces = iter(parts), list[str | Marked]()
    for k, stretch in enumerate(template.split("$")):
        if k % 2:
            inner = _maths(stretch, remaining)
            pieces.append(inner._replace(html=f'<span class="maths">{inner.html}</span>'))
        else:
            pieces += [next(remaining) if piece == "@" else piece for piece in re.split("(@)", stretch)]
    return joined(pieces)


def split_name(name: str) -> tuple[str, str]:
    """A name and its subscript, which xA, h1 and alpha_0 have."""
    split = _SUBSCRIPTED.fullmatch(name)
    return (split[1], split[2] or split[3]) if split else (name, "")


def symbol(name: str | Marked) -> Marked:
    """A user's name: alpha is α, xA has a subscript, and a longer word stays upright."""
    if isinstance(name, Marked):
        return name
    letter, subscript = split_name(name)
    return maths("@_@", _letter(letter), _letter(subscript)) if subscript else _letter(name)


def fraction(above: Marked, below: Marked) -> Marked:
    html = f'<span class="fraction"><span>{above.html}</span><span>{below.html}</span></span>'
    return Marked(html, f"{above.plain}/{below.plain}", True)


def partial(of: Marked, by: Marked) -> Marked:
    return fraction(joined(["∂", of]), joined(["∂", by]))


def bracketed(inner: Marked) -> Marked:
    html = f'<span class="round">{inner.html}</span>' if inner.tall else f"({inner.html})"
    return Marked(html, f"({inner.plain})", inner.tall)


def power(base: Marked, exponent: str | Marked) -> Marked:
    raised = _script("^", text(exponent))
    html = raised.html.replace("<sup>", '<sup class="high">', 1) if base.tall else raised.html
    return Marked(base.html + html, base.plain + raised.plain, base.tall)


def root(inner: Marked) -> Marked:
    return Marked(f'<span class="root">{inner.html}</span>', f"√({inner.plain})", inner.tall)


def written(digits: str) -> Marked:
    """A number as Python writes it. The plain text stays so, for pasting."""
    mantissa, _, exponent = digits.lower().partition("e")
    html = escaped(mantissa) + (f"×10<sup>{int(exponent[:20])}</sup>" if exponent else "")
    return Marked(html.replace("-", "−"), digits)


def number(value: float, digits: int = DIGITS) -> Marked:
    """To so many significant digits, without zeros at the end."""
    if not math.isfinite(value):
        return text(MISSING)
    if not value:  # most of a large matrix
        return Marked("0", "0")
    rounded = float(f"{value:.{digits}g}") + 0.0
    if abs(rounded) < 1 and round(rounded, 7) == rounded:  # 0.00002 reads better than 2e-05
        return written(f"{rounded:.7f}".rstrip("0").rstrip("."))
    return written(f"{rounded:.{max(digits, 9)}g}")


def measured(value: float, sigma: float) -> Marked:
    """To the place of the fourth digit of `sigma`, so that rounding stays far below it."""
    places = decimals(sigma, 4)
    return number(value, 12) if places is None else number(round(float(value), places), 15)


def unit_symbol(unit: str) -> Marked:
    pieces = re.split(r"\^(-?[\d.]+)", unit.replace("²", "^2").replace("³", "^3"))
    return joined(_script("^", written(piece)) if k % 2 else piece for k, piece in enumerate(pieces))


def with_unit(amount: Marked, unit: str) -> Marked:
    shown = unit_symbol(unit)
    return Marked(f"{amount.html}&nbsp;{shown.html}", f"{amount.plain} {shown.plain}") if unit else amount
