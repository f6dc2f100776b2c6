"""The XML under a gama-local file: elements with their line numbers. Entities are never expanded."""

import math
import re
from dataclasses import dataclass, field
from xml.parsers import expat

from ...core.mistakes import StudyError, quoted, suggestion

_SIGHT = "to val stdev extern from_dh to_dh"
_ROOT = ("version", "network")

# Each element's attributes and children.
_GRAMMAR = {
    "": ("", "gama-local gama-xml"),
    "gama-local": _ROOT,
    "gama-xml": _ROOT,
    "network": ("axes-xy angles epoch", "description parameters points-observations"),
    "description": ("", ""),
    "parameters": (
        "sigma-apr sigma-act conf-pr tol-abs algorithm angular angles cov-band latitude ellipsoid language encoding "
        "update-constrained-coordinates",
        "",
    ),
    "points-observations": (
        "distance-stdev direction-stdev angle-stdev zenith-angle-stdev azimuth-stdev",
        "point obs height-differences coordinates vectors",
    ),
    "point": ("id x y z fix adj", ""),
    "obs": ("from from_dh orientation", "direction distance angle azimuth s-distance z-angle cov-mat"),
    "direction": (_SIGHT, ""),
    **dict.fromkeys(("distance", "azimuth", "s-distance", "z-angle"), (f"from {_SIGHT}", "")),
    "angle": ("from bs fs to rs val stdev extern from_dh bs_dh fs_dh", ""),
    "height-differences": ("", "dh cov-mat"),
    "dh": ("from to val stdev dist extern", ""),
    "coordinates": ("extern", "point cov-mat"),
    "vectors": ("", "vec cov-mat"),
    "vec": ("from to dx dy dz from_dh to_dh extern", ""),
    "cov-mat": ("dim band", ""),
}
_KNOWN = {tag: (attributes.split(), children.split()) for tag, (attributes, children) in _GRAMMAR.items()}
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_ENTITY = re.compile(rb"&(?!#|(?:amp|lt|gt|quot|apos);)")
_START_TAG = re.compile(rb"""(?:[^>"']|"[^"]*"|'[^']*')*+""")
_NO_ENTITIES = "XML entities are not expanded. Write the text itself in their place."


@dataclass
class Element:
    tag: str
    attributes: dict[str, str]  # trimmed, with inner blanks collapsed; empty ones are left out
    place: str
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces)

    def required(self, name: str) -> str:
        if name not in self.attributes:
            raise StudyError(f"<{self.tag}> needs the attribute '{name}'.")
        return self.attributes[name]

    def number(self, name: str, default: float | None = None) -> float:
        if default is not None and name not in self.attributes:
            return default
        return number(self.required(name), f"'{name}' of <{self.tag}>")


def number(text: str, what: str) -> float:
    text = text.replace("−", "-")
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        hint = " Use a decimal point and no thousands separator." if "," in text else ""
        raise StudyError(f"{what} must be a number, not {quoted(text)}.{hint}")
    return float(text)


def parse(text: str) -> Element:
    """The root element. Anything that gama-local's format does not have is refused."""
    body = text.lstrip("\ufeff \t\r\n")  # XML allows nothing before its declaration, but editors put it there
    skipped = text[: len(text) - len(body)].count("\n")
    data = body.encode(errors="replace")
    parser = expat.ParserCreate("utf-8")
    stack = [Element("", {}, "")]

    def place() -> str:
        return f"line {parser.CurrentLineNumber + skipped}"

    def start(tag: str, attributes: dict[str, str]) -> None:
        tag, parent = tag.rpartition(":")[2], stack[-1].tag
        if tag not in _KNOWN[parent][1]:
            if not parent:
                raise StudyError(f"this is not gama-local XML: its root is {quoted(tag)}.", place())
            hint = suggestion(tag, _KNOWN[parent][1])
            raise StudyError(f"<{parent}> cannot hold the element {quoted(tag)}.{hint}", place())
        # Under a DOCTYPE, expat drops an unknown entity from an attribute without a word.
        written = _START_TAG.match(data, parser.CurrentByteIndex)
        if written and _ENTITY.search(written[0]):
            raise StudyError(_NO_ENTITIES, place())
        for name in attributes:
            if name not in _KNOWN[tag][0] and not name.startswith(("xmlns", "xsi:")):
                hint = suggestion(name, _KNOWN[tag][0])
                raise StudyError(f"<{tag}> has no attribute {quoted(name)}.{hint}", place())
        element = Element(tag, {name: " ".join(v.split()) for name, v in attributes.items() if v.strip()}, place())
        stack[-1].children.append(element)
        stack.append(element)

    def characters(piece: str) -> None:
        if stack[-1].tag in ("description", "cov-mat"):
            stack[-1].pieces.append(piece)
        elif piece.strip():
            raise StudyError(f"stray text {quoted(piece.strip())} in <{stack[-1].tag}>.", place())

    def refuse_entity(*_: object) -> None:
        raise StudyError(_NO_ENTITIES, place())

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = characters
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        inside = f" inside <{stack[-1].tag}> of {stack[-1].place}" if len(stack) > 1 else ""
        cause = f"broken XML{inside}: {expat.ErrorString(error.code)}."
        line = b"".join(data.split(b"\n")[error.lineno - 1 : error.lineno]).decode(errors="replace")
        if re.search(r"&(?!#?\w+;)", line):
            cause += " In XML, write an ampersand (&) as &amp;."
        if re.search(r"= ?[“”„‘’‚«»″]|[“”‘’«»″] ?(/?>|\w+=)", line):
            cause += ' A word processor has put in typographic quotes; XML needs straight ones (").'
        raise StudyError(cause, f"line {error.lineno + skipped}") from None
    return stack[0].children[0]
