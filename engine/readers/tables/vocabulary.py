"""The words of headings and the spellings of units, which tables of every kind share."""

import re
import unicodedata
from functools import lru_cache
from statistics import NormalDist

from ...core.mistakes import StudyError
from ...quantities.units import BARE, Unit, unit, usual_symbol


def meanings(**words: str) -> dict[str, str]:
    """The meaning of each word, from the words of each meaning."""
    return {word: meaning for meaning, spellings in words.items() for word in spellings.split()}


# Headings as a whole, without their blanks and signs.
WHOLE = meanings(
    name="name names id point points pt pnt pid no nr num number label station stn gcp fid pointid pointname pointno "
    "pointnr pointnumber ptid ptno ptnr ptname stationid stationname punkt punktnr punktnummer punktname pkt pktnr pnr "
    "nummer punto nom nombre bod cb mark marker benchmark bm matricule",
    enable="enable enabled use used active include aktiv",
    result="residual residuals restklaffe klaffe",
    remark="remark remarks note notes comment comments description desc descr code pointcode feature featurecode date "
    "observer operator weather bemerkung bemerkungen kommentar beschreibung beobachter vermarkung",
)
KINDS = meanings(
    sigma="sigma sig sd std stdev stddev stdv stdabw deviation error err uncertainty unc stderr accuracy acc "
    "precision standardabweichung stdabweichung genauigkeit unsicherheit fehler incertitude ecarttype",
    variance="variance var varianz",
    weight="weight weights wt gewicht",
    rho="rho corr correlation korrelation",
    covariance="cov covariance kovarianz",
    radius="radius",
    result="res resid residual delta diff",
)
AXES = meanings(
    x="x",
    y="y",
    z="z h height elevation elev hohe hoehe up altitude cota rl",
    east="e east easting eastings rechts rechtswert rw ost ostwert lon long lng longitude este est",
    north="n north northing northings hoch hochwert hw nord nordwert lat latitude norte",
)
GEOGRAPHIC = meanings(longitude="lon long lng longitude", latitude="lat latitude")
FILLERS = frozenset({"coord", "coords", "coordinate", "koordinate", "wert", "value", "standard", "dev", "of", "system"})
SWITCHES = dict.fromkeys(("1", "1.0", "true", "yes", "y", "on", "ja", "j", "wahr", "oui", "si", "✓"), True)
SWITCHES |= dict.fromkeys(("0", "0.0", "false", "no", "n", "off", "nein", "falsch", "non"), False)

PACKED, PACKED_WHOLE, SEXAGESIMAL = "D.MMSS", "DMMSS", "dms"  # 30.1500, 301500 and 30-15-00 are all 30°15'

_SYMBOLS = {s.lower(): s for s in "m mm cm dm km um µm μm ft ftUS px gon mgon cc deg rad mrad arcsec ppm %".split()}  # noqa: SIM905
_SYMBOLS |= {"°": "deg", "º": "deg", "pixel": "px", "pixels": "px"}
_WIDE = {0xFEE0 + code: code for code in range(33, 127)} | str.maketrans("【】〔〕", "[][]")  # East Asian forms
_PARTS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
_BRACKETS = re.compile(r"(?<=\S)([\s_]*)(?:\[([^\[\]]*)\]|\(([^()]*)\))")
# Also as programs write their fields: dist.mm, sigma-mm, EastingUSft, SigmaMM.
_BEFORE_UNIT = re.compile(
    r"\s+in\s+|\s*[/,{]\s*|[\s_]+|[.-]+(?=[a-z])|(?=°$)|(?<=[a-z]{3})(?=[MCK]M$|FT$)"
    r"|(?<=[A-Za-z])(?=U[Ss]|Int|Ft|Feet|Met|[MCK]m|Deg|Gon|Mgon|Arcsec)"
)
_MULTIPLE = re.compile(
    r"(?<![^\W_])(?<![.,])(?:(?P<times>[1-4](?:[.,]\d+)?|one|two|three) ?[-*×x·]? ?(?:σ|sigma|s[de]?(?![a-z])|std)"
    r"|k ?= ?(?P<k>[1-4](?:[.,]\d+)?)|(?:U|CI ?)(?P<level>9[059])(?!\d) ?%?|(?P<percent>(?:68|9\d)(?:[.,]\d+)?) ?%)",
    re.IGNORECASE,
)
_SIGMA_IN_WORDS = re.compile(
    r"(?i)ecart[-_ ]type|mittlerer[_ ]fehler|desviacion[_ ](tipica|estandar)|\bstd?[. ]+(dev(iation)?|abw(eichung)?)"
)
_MARKS = {"σ": "sigma", "±": "sigma", "+/-": "sigma", "ρ": "rho", "Δ": "delta", "∆": "delta", "δ": "delta"}
_MARKS |= {"'": "prime", "′": "prime", "ξ": "xi", "η": "eta"}


@lru_cache(4096)
def symbol_of(text: str) -> str:
    """The usual symbol for a unit of surveying in any spelling, or "" if `text` is none."""
    text = text.strip()
    if re.fullmatch(r"(?i)(packed ?)?[dg]+[.,]m+s+|packed( dms)?|dms packed", text):
        return PACKED
    if re.fullmatch(r"(?i)[dg]{2,3}mmss([.,]s+)?|dmmss", text):
        return PACKED_WHOLE
    if re.fullmatch(r"(?i)[dg]+[-: ]?m+[-: ]?s+([.,]s+)?|deg\W?min\W?sec|° ?['′] ?(\"|″|'')", text) and len(text) > 2:
        return SEXAGESIMAL
    if per_root := re.fullmatch(r"(?i)([cm]?m) ?(?:/|per) ?(?:(?:√|sqrt|root) ?\(?km\)?|km\^?(?:0\.5|½))", text):
        return f"{per_root[1].lower()}/√km"
    if re.fullmatch(
        r"(?i)m\.? ?((ü|ue|über)\.? ?(nh?n|m|a)|a\.?m?\.?s\.?l|aod|ahd|n[ah]?n)\.?", text
    ):  # above sea level
        return "m"
    return _SYMBOLS.get(usual_symbol(text).lower(), "")


def unit_or_bare(symbol: str) -> Unit:
    """The unit, or BARE for a mere label such as px."""
    try:
        return unit(symbol_of(symbol) or symbol)
    except StudyError:
        return BARE


def is_length(symbol: str) -> bool:
    return bool(symbol) and unit_or_bare(symbol).measures_like(unit("m"))


@lru_cache(4096)
def multiple(heading: str) -> tuple[float, str]:
    """How many sigmas a column such as "2σ" or "error (95 %)" holds, and its heading with a plain sigma."""
    if not (found := _MULTIPLE.search(heading[:100].replace("_", " _ "))):
        return 1.0, heading
    written = found[found.lastgroup or 0].lower()
    size = float({"one": 1, "two": 2, "three": 3}.get(written) or written.replace(",", "."))
    if found.lastgroup in ("level", "percent"):
        size = 1.0 if size < 69 else NormalDist().inv_cdf(0.5 + size / 200)
    before = re.sub(r"\bU ?\(?$", "", found.string[: found.start()])  # the GUM's expanded uncertainty
    return size, f"{before} sigma {found.string[found.end() :]}"


def parts_of(heading: str) -> list[str]:
    """The words of a heading in their own case, without accents, and with signs such as σ spelled out."""
    text = heading[:100]
    for mark, word in _MARKS.items():
        text = text.replace(mark, f" {word} ")
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return _PARTS.findall(_SIGMA_IN_WORDS.sub(" sigma ", text))


def squeezed(heading: str) -> str:
    return "".join(parts_of(heading)).lower()


def _bracketed(blank: str, square: str | None, inside: str) -> str:
    """The unit that a piece of a bracket names. Round brackets also hold u(x) and (old), so they need a known one."""
    if _MULTIPLE.fullmatch(inside):
        return ""
    inside = re.sub(r"^in (?=\S)", "", inside)
    if symbol := symbol_of(inside):
        return symbol
    if inside in ('"', "''", "″", "”", "'", "′") or inside.lower() in ("grad", "grads", "sec", "secs", "seconds"):
        return inside
    plausible = blank and (len(inside) > 1 or inside in "sgVK")
    return inside if square is not None or (plausible and unit_or_bare(inside).symbol) else ""


@lru_cache(4096)
def split_unit(heading: str) -> tuple[str, str]:
    """A heading without its unit, and that unit: from "x [m]", "E (NAD83, US ft)", "dh in mm" or "dist_ft"."""
    heading = " ".join(heading.translate(_WIDE).split())
    if len(heading) > 100:
        return heading, ""
    if root := re.fullmatch(r"(.+?) ?[\[(]?\b([cm]?m ?/ ?sqrt ?\(km\))[\])]?", heading):
        return root[1], symbol_of(root[2])
    for found in reversed(list(_BRACKETS.finditer(heading))):
        pieces = [piece.strip() for piece in re.split(r"[,;] |;|,(?=\d?\D*$)(?<![dDgG],)", found[2] or found[3] or "")]
        symbols = [_bracketed(found[1], found[2], piece) for piece in pieces]
        if symbol := max(symbols, key=lambda one: (bool(symbol_of(one)), bool(one))):
            rest = ", ".join(piece for k, piece in enumerate(pieces) if k != symbols.index(symbol))
            return heading[: found.start()] + (f" ({rest})" if rest else "") + heading[found.end() :], symbol.strip("-")
    if _MULTIPLE.search(heading) and heading.endswith("%"):
        return heading, ""
    for gap in _BEFORE_UNIT.finditer(heading):
        if gap.start() and (symbol := symbol_of(heading[gap.end() :].replace("_", " ").rstrip("}."))):
            return heading[: gap.start()], symbol
    if inner := re.fullmatch(r"(?i)(.+?)[\s_](ft|feet|usft|ftus|mm|cm|km)([\s_].+)", heading):
        return inner[1] + inner[3], symbol_of(inner[2])
    return heading, ""
