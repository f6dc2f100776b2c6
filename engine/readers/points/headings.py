"""What the heading of a column of points says, in the spellings that people use."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


def _words(**meanings: str) -> dict[str, str]:
    return {word: meaning for meaning, words in meanings.items() for word in words.split()}


_WHOLE = _words(
    name="name names id point points pt pnt pid no nr num number label station stn gcp fid pointid pointname pointno "
    "pointnumber ptid ptno ptname stationid stationname punkt punktnr punktnummer punktname pkt pktnr pnr nummer punto "
    "nom nombre bod cb",
    enable="enable enabled use used active include aktiv",
    result="residual residuals restklaffe klaffe",
)
_KINDS = _words(
    sigma="sigma sig sd std stdev stddev stdv stdabw deviation error err uncertainty unc "
    "accuracy acc standardabweichung",
    variance="variance var varianz",
    weight="weight weights wt gewicht",
    rho="rho corr correlation korrelation",
    covariance="cov covariance kovarianz",
    radius="radius",
    result="res resid residual delta diff",
)
_AXES = _words(
    x="x",
    y="y",
    z="z h height elevation elev hohe hoehe up",
    east="e east easting eastings rechts rechtswert rw ost ostwert lon long longitude este",
    north="n north northing northings hoch hochwert hw nord nordwert lat latitude norte",
)
_FRAMES = _words(
    source="source src from local loc old alt quelle quell start lokal pixel image img model input orig original 1 a s",
    target="target tgt trg dst dest destination to global new neu ziel map grid world ref reference output prime 2 b t",
)
_FILLERS = frozenset(
    {"coord", "coords", "coordinate", "koordinate", "wert", "value", "standard", "dev", "of", "system"}
)
# A letter before an axis, as in sx or wY.
_INITIALS = _words(sigma="s u m", weight="w p", result="d v", rho="r")
_PAIRS = {"xy", "yx", "xz", "yz", "en", "ne", "eh", "nh", "eu", "nu"}
_PARTS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")


class Heading(NamedTuple):
    kind: str  # value, name, enable, sigma, variance, weight, rho, covariance, radius, or result for a fit's output
    axes: tuple[str, ...] = ()  # of x, y, z, east and north
    tag: str = ""  # the other words, which tell the frames apart
    capital: bool = False  # X, not x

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
    if lower in _KINDS or lower in _AXES or lower in _FRAMES or lower in _FILLERS or lower in _PAIRS:
        return [word]
    for cut in range(1, len(word)):
        head, tail = lower[:cut], lower[cut:]
        before = head in _KINDS or head in _INITIALS or (head in _FRAMES and head not in "ab")
        after = tail in _KINDS or tail in _FILLERS or (tail in _FRAMES and tail not in "ab")
        if (before and (tail in _AXES or tail in _PAIRS)) or (head in _AXES and after):
            return [word[:cut], word[cut:]]
        if head in _KINDS and len(rest := _unglued(word[cut:])) > 1:
            return [word[:cut], *rest]
    return [word]


@lru_cache(1024)
def read_heading(text: str, curve: bool = False) -> Heading:
    """For a `curve`, dy is the sigma of y; in a transformation it is a residual, and px a pixel's x."""
    for mark, word in (("σ", " sigma "), ("ρ", " rho "), ("Δ", " delta "), ("'", " prime "), ("′", " prime ")):
        text = text.replace(mark, word)
    text = "".join(c for c in unicodedata.normalize("NFKD", text[:100]) if not unicodedata.combining(c))
    squeezed = re.sub(r"[\W_]", "", text).lower()
    if squeezed in _WHOLE or text.strip() == "#":
        return Heading(_WHOLE.get(squeezed, "name"))
    words = [part for word in _PARTS.findall(text) for part in _unglued(word) if part.lower() not in _FILLERS]
    lower = [word.lower() for word in words]
    kind = next((_KINDS[word] for word in lower if word in _KINDS), "value")
    if kind == "value" and len(lower) > 1 and lower[0] in _INITIALS and any(w in _AXES or w in _PAIRS for w in lower):
        if lower[0] == "p" and not curve:
            lower[0] = "pixel"
        else:
            kind = "sigma" if curve and lower[0] == "d" else _INITIALS[lower[0]]
            words, lower = words[1:], lower[1:]
    axes: list[str] = []
    tag, capital = [], False
    for word, plain in zip(words, lower, strict=True):
        if plain in _PAIRS and kind != "value":
            axes += [_AXES.get(letter, "z") for letter in plain]
        elif plain in _AXES:
            axes.append(_AXES[plain])
        else:
            tag += [plain] * (plain not in _KINDS)
            continue
        capital = word[0].isupper()
    return Heading(kind, tuple(axes), " ".join(tag), capital)


def is_known(text: str) -> bool:
    heading = read_heading(text)
    return heading.kind != "value" or (len(heading.axes) == 1 and len(heading.tag.split()) <= 2)
