"""What a column's heading says, in the spellings that people use. Fits and networks both read headings here."""

import re
from functools import lru_cache
from typing import NamedTuple

from .vocabulary import AXES, FILLERS, GEOGRAPHIC, KINDS, WHOLE, meanings, multiple, parts_of, squeezed

SPREADS = ("sigma", "variance", "weight")  # the kinds of heading that give a sigma
_FRAMES = meanings(
    source="source src from local loc site plant old alt quelle quell start lokal pixel image img model input "
    "orig original 1 a s",
    target="target tgt trg dst dest destination to global new neu ziel map grid state world ref reference output "
    "prime 2 b t",
)
# A letter before an axis, as in sx or wY.
_INITIALS = meanings(sigma="s u m", weight="w p", result="d v", rho="r")
_HEIGHTS = ("level", "reducedlevel", "ortho")  # only as a whole heading
_BEFORE_NOUNS = sorted(["s", "m", *(word for word, kind in KINDS.items() if kind in SPREADS)], key=len)
_PAIRS = {"xy", "yx", "xz", "yz", "en", "ne", "eh", "nh", "eu", "nu"}


class Heading(NamedTuple):
    kind: str  # value, name, enable, remark, sigma, variance, weight, rho, covariance, radius, or an earlier result
    axes: tuple[str, ...] = ()  # of x, y, z, east and north
    tag: str = ""  # the other words, which tell the frames apart
    capital: bool = False  # X, not x
    geographic: bool = False  # a longitude or a latitude
    times: float = 1.0  # the column holds this many sigmas
    subject: tuple[str, ...] = ()  # the words that say what its sigma or weight is of
    initial: str = ""  # the letter that gives its kind, as in sx, where no word does

    @property
    def power(self) -> int:
        """Of the sigma, in a column of sigmas, variances or weights."""
        return {"weight": -2, "variance": 2}.get(self.kind, 1)

    @property
    def frame(self) -> str | None:
        words = self.tag.split()
        # A word outweighs a letter or a digit, as in "source 2".
        frames = {_FRAMES[w] for w in words if w in _FRAMES and (len(w) > 1 or len(words) == 1)}
        return frames.pop() if len(frames) == 1 else None

    @property
    def compass(self) -> bool:
        return bool({"east", "north"} & set(self.axes))


def _unglued(word: str) -> list[str]:
    """Such as sigmax, xlocal or sx, as their parts."""
    lower = word.lower()
    if any(lower in known for known in (KINDS, AXES, _FRAMES, FILLERS, _PAIRS)):
        return [word]
    for cut in range(1, len(word)):
        head, tail = lower[:cut], lower[cut:]
        before = head in KINDS or head in _INITIALS or (head in _FRAMES and head not in "ab")
        after = tail in KINDS or tail in FILLERS or (tail in _FRAMES and tail not in "ab")
        if (before and (tail in AXES or tail in _PAIRS)) or (head in AXES and after):
            return [word[:cut], word[cut:]]
        if head in KINDS and len(rest := _unglued(word[cut:])) > 1:
            return [word[:cut], *rest]
    return [word]


@lru_cache(1024)
def read_heading(text: str, curve: bool = False, nouns: frozenset[str] = frozenset()) -> Heading:
    """For a `curve`, dy is the sigma of y; in a transformation it is a residual, and px a pixel's x.

    `nouns` are what a column may be of besides an axis, such as the "dist" of "sdist" and "m_dist".
    """
    if squeezed(text) in WHOLE or text.strip() == "#":
        return Heading(WHOLE.get(squeezed(text), "name"))
    if squeezed(text) in _HEIGHTS:
        return Heading("value", ("z",))
    times, text = multiple(re.sub(r"(?i)\bs\.?e\b", "sigma", text) if curve else text)
    text, squared = re.subn(r"²|\^2", " ", text) if re.search(r"(?i)σ|sigma|^s.?.?(²|\^2)$", text) else (text, 0)
    for start in _BEFORE_NOUNS if nouns else ():
        if (rest := squeezed(text).removeprefix(start)) in nouns and rest != squeezed(text):
            kind = "variance" if squared else KINDS.get(start, "sigma")
            return Heading(kind, times=times, subject=(rest,))
    words = parts_of(text) if nouns else [part for word in parts_of(text) for part in _unglued(word)]
    words = [word for word in words if word.lower() not in FILLERS]
    lower = [word.lower() for word in words]
    kinds = [KINDS[word] for word in lower if word in KINDS]  # the "diff" of "height diff sigma" is part of a noun
    kind = next((kind for kind in kinds if kind in SPREADS or not nouns), "value")
    initial, has_axis = "", any(word in AXES or word in _PAIRS for word in lower)
    if kind == "value" and len(lower) > 1 and lower[0] in _INITIALS and (has_axis or nouns):
        if lower[0] == "p" and not curve:
            lower[0] = "pixel"
        else:
            kind = "sigma" if curve and lower[0] == "d" else _INITIALS[lower[0]]
            initial, words, lower = lower[0], words[1:], lower[1:]
    axes: list[str] = []
    tag, capital = [], False
    for word, plain in zip(words, lower, strict=True):
        if plain in _PAIRS and kind != "value":
            axes += [AXES.get(letter, "z") for letter in plain]
        elif plain in AXES:
            axes.append(AXES[plain])
        else:
            tag += [] if plain in KINDS else [plain]
            continue
        capital = word[0].isupper()
    if kind == "value" and not axes and len(tag) > 1 and WHOLE.get(tag[-1]) == "name":
        kind = "name"  # as in "Source ID"
    kind = "variance" if squared and kind == "sigma" else kind
    subject = tuple(word for word in lower if KINDS.get(word) not in SPREADS)
    geographic = bool(GEOGRAPHIC.keys() & set(lower))
    return Heading(kind, tuple(axes), " ".join(tag), capital, geographic, times, subject, initial)


def root_of(symbol: str) -> str:
    """The unit of a sigma, from that of its variance or weight."""
    return symbol.removeprefix("1/").removesuffix("²").removesuffix("^2").removesuffix("2")


def is_sigma_of(text: str, other: str) -> bool:
    """Whether a heading is the `other` with a word or a letter for its sigma, as sigma_pH, Δt and u(weight) are."""
    words, subject = [word.lower() for word in parts_of(multiple(text)[1])], squeezed(other)
    marks = [k for k, word in enumerate(words) if KINDS.get(word) == "sigma" or word == "delta"]
    rest = "".join(
        word for k, word in enumerate(words) if k not in marks and word not in ("standard", "dev", "of", "in")
    )
    if marks:
        return bool(subject) and rest == subject
    is_prefixed = bool(subject) and rest in (f"s{subject}", f"u{subject}", f"d{subject}")
    return is_prefixed and (len(words) > 1 or len(subject) == 1)


def unknown_unit(text: str) -> str:
    """A word in round brackets that may be a unit which nobody knows, as in "Easting (chains)"."""
    found = re.search(r"\s\(([A-Za-zäöü. ]?[a-zäöü. ]+)\)", text)
    known = (_FRAMES, KINDS, AXES, FILLERS, ("measured", "given", "known", "observed", "approx", "site", "adjusted"))
    return found[1] if found and not any(w in words for w in found[1].lower().split() for words in known) else ""


def is_known(text: str) -> bool:
    heading = read_heading(text)
    return heading.kind not in ("value", "remark") or (len(heading.axes) == 1 and len(heading.tag.split()) <= 2)
