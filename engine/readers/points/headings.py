"""What the heading of a column of points says, in the spellings that people use."""

import re
from functools import lru_cache
from typing import NamedTuple

from ..tables.vocabulary import AXES, FILLERS, GEOGRAPHIC, KINDS, WHOLE, meanings, multiple, parts_of, squeezed

_FRAMES = meanings(
    source="source src from local loc site plant old alt quelle quell start lokal pixel image img model input "
    "orig original 1 a s",
    target="target tgt trg dst dest destination to global new neu ziel map grid state world ref reference output "
    "prime 2 b t",
)
# A letter before an axis, as in sx or wY.
_INITIALS = meanings(sigma="s u m", weight="w p", result="d v", rho="r")
_PAIRS = {"xy", "yx", "xz", "yz", "en", "ne", "eh", "nh", "eu", "nu"}


class Heading(NamedTuple):
    kind: str  # value, name, enable, remark, sigma, variance, weight, rho, covariance, radius, or an earlier result
    axes: tuple[str, ...] = ()  # of x, y, z, east and north
    tag: str = ""  # the other words, which tell the frames apart
    capital: bool = False  # X, not x
    geographic: bool = False  # a longitude or a latitude
    times: float = 1.0  # the column holds this many sigmas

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
    if lower in KINDS or lower in AXES or lower in _FRAMES or lower in FILLERS or lower in _PAIRS:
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
def read_heading(text: str, curve: bool = False) -> Heading:
    """For a `curve`, dy is the sigma of y; in a transformation it is a residual, and px a pixel's x."""
    if squeezed(text) in WHOLE or text.strip() == "#":
        return Heading(WHOLE.get(squeezed(text), "name"))
    times, text = multiple(re.sub(r"(?i)\bs\.?e\b", "sigma", text) if curve else text)
    text, squared = re.subn(r"²|\^2", " ", text) if re.search(r"(?i)σ|sigma|^s.?.?(²|\^2)$", text) else (text, 0)
    words = [part for word in parts_of(text) for part in _unglued(word) if part.lower() not in FILLERS]
    lower = [word.lower() for word in words]
    kind = next((KINDS[word] for word in lower if word in KINDS), "value")
    if kind == "value" and len(lower) > 1 and lower[0] in _INITIALS and any(w in AXES or w in _PAIRS for w in lower):
        if lower[0] == "p" and not curve:
            lower[0] = "pixel"
        else:
            kind = "sigma" if curve and lower[0] == "d" else _INITIALS[lower[0]]
            words, lower = words[1:], lower[1:]
    axes: list[str] = []
    tag, capital = [], False
    for word, plain in zip(words, lower, strict=True):
        if plain in _PAIRS and kind != "value":
            axes += [AXES.get(letter, "z") for letter in plain]
        elif plain in AXES:
            axes.append(AXES[plain])
        else:
            tag += [plain] * (plain not in KINDS)
            continue
        capital = word[0].isupper()
    if kind == "value" and not axes and len(tag) > 1 and WHOLE.get(tag[-1]) == "name":
        kind = "name"  # as in "Source ID"
    kind = "variance" if squared and kind == "sigma" else kind
    return Heading(kind, tuple(axes), " ".join(tag), capital, bool(GEOGRAPHIC.keys() & set(lower)), times)


def is_sigma_of(text: str, other: str) -> bool:
    """Whether a heading is the `other` with a word or a letter for its sigma, as sigma_pH, Δt and u(weight) are."""
    words, own = [word.lower() for word in parts_of(multiple(text)[1])], squeezed(other)
    marks = [k for k, word in enumerate(words) if KINDS.get(word) == "sigma" or word == "delta"]
    rest = "".join(
        word for k, word in enumerate(words) if k not in marks and word not in ("standard", "dev", "of", "in")
    )
    if marks:
        return bool(own) and rest == own
    return bool(own) and rest in (f"s{own}", f"u{own}", f"d{own}") and (len(words) > 1 or len(own) == 1)


def unknown_unit(text: str) -> str:
    """A word in round brackets that may be a unit which nobody knows, as in "Easting (chains)"."""
    found = re.search(r"\s\(([A-Za-zäöü. ]?[a-zäöü. ]+)\)", text)
    known = (_FRAMES, KINDS, AXES, FILLERS, ("measured", "given", "known", "observed", "approx", "site", "adjusted"))
    return found[1] if found and not any(w in own for w in found[1].lower().split() for own in known) else ""


def is_known(text: str) -> bool:
    heading = read_heading(text)
    return heading.kind not in ("value", "remark") or (len(heading.axes) == 1 and len(heading.tag.split()) <= 2)
