"""The formula language, read into a tree. Nothing that a user writes is ever executed.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom ["[" digits "]"] [("^" | "**") signed]
atom    = number [unit] | name | word "(" argument {"," argument} ")" | "(" sum ")"
name    = word {"." word} | "`" anything "`"

An argument is a sum. The first of `where` is a comparison: sum ("<" | "<=" | ">" | ">=") sum.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from ...core.mistakes import StudyError, quoted
from ...quantities.numbers import plain

LONGEST = 20_000  # characters
DEEPEST = 100  # brackets, calls, signs and powers inside each other

# Python counts superscripts as letters and digits, and Devanagari vowels or combining accents as neither.
NAME = r"[^\W\d²³](?:[^\W²³]|[\u0300-\u036f\u0900-\u0dff])*"
_DOTTED = rf"{NAME}(?:\.{NAME})*"
_TOKEN = re.compile(
    rf"""\s*(?:(?P<angle>[0-9]+°\ ?[0-9.]+'(?:\ ?[0-9.]+")?)
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<name>{_DOTTED})|(?P<quoted>`[^`]+`)|(?P<unit>°[CF]|[°%'"])
    |(?P<mark>\*\*|[<>]=?|[-+*/^(),²³×·⋅÷≤≥])|(?P<other>\S))""",
    re.VERBOSE,
)
_SPELLINGS = {"**": "^", "×": "*", "·": "*", "⋅": "*", "÷": "/", "≤": "<=", "≥": ">="}
COMPARISONS = ("<", "<=", ">", ">=")
_COMPARISON = "a comparison by <, <=, > or >="
EPOCH = "[]"  # the function of a Call that stands for h[3]
BACKTICKS = "A name that is more than words and dots stands in backticks, as in `17.x`."


@dataclass(frozen=True)
class Number:
    source: str
    digits: str
    unit: str = ""


@dataclass(frozen=True)
class Name:
    source: str


@dataclass(frozen=True)
class Call:
    source: str
    function: str
    arguments: tuple["Tree", ...]


@dataclass(frozen=True)
class Chain:
    """Operands joined from left to right by + and −, or by * and /, or two joined by ^ or compared."""

    source: str
    first: "Tree"
    rest: tuple[tuple[str, "Tree"], ...]


@dataclass(frozen=True)
class Negative:
    source: str
    operand: "Tree"


Tree: TypeAlias = Number | Name | Call | Chain | Negative


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    stop: int


@lru_cache(1024)
def parse(formula: str) -> Tree:
    if len(formula) > LONGEST:
        raise StudyError(f"the formula has {len(formula):,} characters; the limit is {LONGEST:,}.")
    if not plain(formula):
        raise StudyError("the formula is empty.")
    return _Parser(formula).formula()


def spelled(name: str) -> str:
    """A name as a formula must write it."""
    return name if re.fullmatch(_DOTTED, name) else f"`{name}`"


def names(tree: Tree) -> Iterator[str]:
    """The names that a formula uses."""
    match tree:
        case Name():
            yield tree.source
        case Negative():
            yield from names(tree.operand)
        case Call():
            for argument in tree.arguments:
                yield from names(argument)
        case Chain():
            for operand in (tree.first, *(operand for _, operand in tree.rest)):
                yield from names(operand)


class _Parser:
    def __init__(self, formula: str) -> None:
        self.text = text = plain(formula)
        self.verbatim = iter(re.findall("`([^`]+)`", formula))  # a point's name keeps its own dashes and primes
        self.tokens = []
        for match in _TOKEN.finditer(text):
            kind = str(match.lastgroup)
            self.tokens.append(_Token(kind, _SPELLINGS.get(match[kind], match[kind]), *match.span(kind)))
        self.tokens += [_Token("end", "", len(text), len(text))] * 3
        self.position = self.depth = 0

    def peek(self, ahead: int = 0) -> _Token:
        return self.tokens[self.position + ahead]

    def take(self) -> _Token:
        self.position += 1
        return self.peek(-1)

    def since(self, start: int) -> str:
        return self.text[start : self.peek(-1).stop]

    def at_decimal_comma(self) -> bool:
        before, comma, after = self.peek(-1), self.peek(), self.peek(1)
        return before.kind == after.kind == "number" and comma.text == "," and after.start == before.stop + 1

    def unexpected(self, wanted: str) -> StudyError:
        token = self.peek()
        if token.kind == "end":
            return StudyError(f"the formula ends where {wanted} should follow.")
        hint = f"Expected {wanted}."
        if self.at_decimal_comma():
            hint = "Decimals take a point in a formula; between two arguments, put a space after the comma."
        elif token.text == "`":
            hint = "A name stands between two backticks, as in `17.x`."
        elif token.text == "." or self.text[self.peek(-1).start : token.stop] == "->":
            hint = BACKTICKS
        elif token.text in COMPARISONS:
            hint = "One comparison may stand as the first argument of where(a < b, p, q)."
        elif token.text == "=" and wanted != _COMPARISON:
            hint = "Write only the right-hand side."
        elif token.text in "[]{}":
            hint = "Use round brackets. Square ones hold an epoch's number alone, as in h[3]."
        elif token.text == ")" and self.text.count(")") > self.text.count("("):
            hint = "It closes a bracket that was not opened."
        elif self.peek(-1).kind != "mark" or self.peek(-1).text in ")²³":
            hint = (
                "Is a * missing before it?" if token.kind in ("name", "quoted", "number") or token.text == "(" else hint
            )
        return StudyError(f"the formula cannot have {quoted(token.text)} at character {token.start + 1}. {hint}")

    def formula(self) -> Tree:
        tree = self.chain("+-")
        if self.peek().kind != "end":
            raise self.unexpected("an operator")
        return tree

    def chain(self, marks: str) -> Tree:
        start = self.peek().start
        first = self.chain("*/") if marks == "+-" else self.signed()
        rest = []
        while self.peek().text in tuple(marks):
            rest.append((self.take().text, self.chain("*/") if marks == "+-" else self.signed()))
        return Chain(self.since(start), first, tuple(rest)) if rest else first

    def signed(self) -> Tree:
        if self.depth > DEEPEST:
            raise StudyError(f"the formula is nested more than {DEEPEST} deep. Name its parts under [let].")
        self.depth += 1
        start = self.peek().start
        if self.peek().text in ("+", "-"):
            sign, tree = self.take().text, self.signed()
            tree = Negative(self.since(start), tree) if sign == "-" else tree
        else:
            tree = self.atom()
            if self.peek().text == "[" and re.fullmatch(r"[0-9]{1,9}", self.peek(1).text) and self.peek(2).text == "]":
                _, epoch, _ = self.take(), self.take().text, self.take()
                tree = Call(self.since(start), EPOCH, (tree, Number(epoch, epoch)))
            if self.peek().text in ("^", "²", "³"):
                mark = self.take().text
                exponent = self.signed() if mark == "^" else Number(mark, {"²": "2", "³": "3"}[mark])
                tree = Chain(self.since(start), tree, (("^", exponent),))
        self.depth -= 1
        return tree

    def atom(self) -> Tree:
        token = self.peek()
        if token.kind not in ("angle", "number", "name", "quoted") and token.text != "(":
            raise self.unexpected("a number, a name or a bracket")
        self.take()
        if token.kind in ("angle", "number"):
            unit = self.unit() if token.kind == "number" else ""
            return Number(self.since(token.start), token.text, unit)
        if token.text == "(":
            tree = self.chain("+-")
            self.close()
            return tree
        if token.kind == "quoted":
            return Name(next(self.verbatim))
        if self.peek().text != "(":
            return Name(token.text)
        self.take()
        arguments = [self.comparison() if token.text == "where" else self.chain("+-")]
        # These take any number of arguments, so max(x, 1,5) would pass for three.
        takes_any = token.text in ("min", "max", "hypot", "polygon_area")
        while self.peek().text == "," and not (takes_any and self.at_decimal_comma()):
            self.take()
            arguments.append(self.chain("+-"))
        self.close()
        return Call(self.since(token.start), token.text, tuple(arguments))

    def comparison(self) -> Tree:
        start, left = self.peek().start, self.chain("+-")
        if self.peek().text not in COMPARISONS:
            raise self.unexpected(_COMPARISON)
        rest = ((self.take().text, self.chain("+-")),)
        return Chain(self.since(start), left, rest)

    def unit(self) -> str:
        if self.peek().kind not in ("name", "unit") or self.peek(1).text == "(":
            return ""
        unit = self.take().text
        if self.peek().text in ("²", "³"):
            unit += self.take().text
        elif self.peek().text == "^":
            # The power belongs to the unit alone: 5 m^-1 is not (5 m)^-1.
            unit += self.take().text + (self.take().text if self.peek().text == "-" else "")
            if self.peek().kind != "number":
                raise self.unexpected("the unit's power, as in m^2 or m^-1")
            unit += self.take().text
        return unit

    def close(self) -> None:
        if self.peek().text != ")":
            raise self.unexpected("a closing bracket")
        self.take()
