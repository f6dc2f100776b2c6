"""What a heading of a network's table says, in the spellings that people use."""

import re
from collections.abc import Mapping
from functools import lru_cache

from ..tables.headings import SPREADS, Heading, read_heading
from ..tables.vocabulary import AXES, FILLERS, GEOGRAPHIC, WHOLE, meanings, multiple, parts_of

OBSERVED = meanings(
    direction="direction hz dir horizontaldirection horizontalcircle circlereading hcr hzangle hzreading richtung "
    "horizontalrichtung hzrichtung",
    angle="angle horizontalangle horangle ha winkel horizontalwinkel brechungswinkel",
    azimuth="azimuth az bearing azimut richtungswinkel",
    distance="distance hd horizontaldistance horizontaldist hordist hordistance horizdist hdist hzdist dist strecke "
    "distanz entfernung horizontalstrecke horizontaldistanz horizontalentfernung",
    slope_distance="slopedistance sdistance slope spatialdistance slopedist sdist slantdistance schragstrecke "
    "schraegstrecke schragdistanz schraegdistanz schragentfernung raumstrecke",
    zenith_angle="zenithangle zangle zenith za v va vz verticalangle vertangle vangle zenithdistance zenit zenitwinkel "
    "zenitdistanz vertikalwinkel",
    height_difference="heightdifference dh levelling leveling deltah deltaz heightdiff elevationdifference elevdiff "
    "deltaelev leveldifference hohenunterschied hoehenunterschied hohendifferenz nivellement",
)
KIND_WORDS = OBSERVED | meanings(baseline="baseline vector vec gnss gps basislinie", slope_distance="sd")
SIGHTED = tuple(dict.fromkeys(OBSERVED.values()))
LOOSE_DISTANCE = ("distance", "dist", "strecke", "distanz", "entfernung")  # not said to be horizontal
STATION = ("at", "station", "stn", "standpunkt", "occupied")

_OF_OBSERVATIONS = OBSERVED | meanings(
    kind="kind type obstype observationtype art typ beobachtungsart",
    to="to target foresight fs ziel zielpunkt nach bis zp tgt vorblick",
    backsight="backsight bs ruckblick rueckblick anschluss",
    setup="setup set satz aufstellung",
    face="face lage fernrohrlage",
    value="value val observed observation reading measured measurement wert messwert beobachtung",
    unit="unit units einheit",
    instrument_height="instrumentheight hi ih fromdh instheight instht heightofinstrument instrumentenhohe "
    "instrumentenhoehe kippachshohe",
    target_height="targetheight ht th todh hr rh prismheight reflectorheight rodheight poleheight "
    "signalheight heightoftarget zielhohe "
    "zielhoehe reflektorhohe prismenhohe tafelhohe",
    length="length linelength sectionlength lange laenge weglange nivellementsweg",
    elevation_angle="elevationangle hohenwinkel",
    back_reading="backreading",
    fore_reading="forereading",
    side_reading="sidereading is intermediate intermediatesight intersight ifs zwischenblick seitblick",
    dx="dx deltax",
    dy="dy deltay",
    dz="dz",
    rho_xy="rhoxy corrxy",
    rho_xz="rhoxz corrxz",
    rho_yz="rhoyz corryz",
    **{"from": "from von standpunkt stand sp station stn at occupied"},
)
_OF_OBSERVATIONS |= {"deltaz": "dz"} | {word: role for word, role in WHOLE.items() if role in ("enable", "remark")}
_OF_OBSERVATIONS |= dict.fromkeys(("no", "nr", "id", "obsid", "line", "lfdnr", "time", "zeit", "datum"), "remark")

_OF_POINTS = {word: role for word, role in WHOLE.items() if role in ("name", "remark")} | AXES | GEOGRAPHIC
_OF_POINTS |= meanings(
    remark="lfdnr",
    z="reducedlevel level ortho",
    fix="fix fixed fixedpoint control known held fest festpunkt",
    adj="adj adjust",
    datum="datum constrained datumspunkt",
    geoid="geoid geoidheight geoidundulation undulation geoidseparation",
    xi="xi",
    eta="eta",
    ellipsoidal_height="ellipsoidalheight ellipsoidheight ellheight hell ellh ellipsoidischehohe",
    **{f"ecef_{axis}": f"ecef{axis} {axis}ecef" for axis in "xyz"},
)
_SIGMA_OF_POINTS = {"latitude": "north", "longitude": "east", "ellipsoidal_height": "z"}
_SIGMA_OF_POINTS |= {axis: axis for axis in ("x", "y", "z", "east", "north")}
_SIGMA_OF_OBSERVATIONS = {kind: kind for kind in SIGHTED} | {f"d{axis}": axis for axis in "xyz"}

# Of coordinates by date. Their changes serve as well.
_DATED = {word: role for word, role in _OF_POINTS.items() if role in ("name", "remark", *_SIGMA_OF_POINTS)}
_DATED |= {word: "z" for word, role in _DATED.items() if role == "ellipsoidal_height"}
_DATED |= {word: role for word, role in WHOLE.items() if role == "enable"} | meanings(
    date="date datum datetime timestamp dateandtime dateutc datetimeutc epoch epoche day tag fecha mjd year jahr "
    "decimalyear decyear zeitpunkt zeitstempel messdatum datumzeit datumuhrzeit surveydate yyyymmdd yymmmdd",
    time="time timeutc localtime utc zeit uhrzeit hora heure",
    name="target prism sensor site pillar pfeiler ziel messpunkt targetname targetid",
    z="u",
    remark="quality solution soln flag",
)
_CHANGE = ("displacement", "disp", "movement", "diff", "shift", "verschiebung")
_VERTICAL = meanings(z="vertical vert vertikal")
CHANGES = _VERTICAL | {  # such as dE, dNorthing and Height displacement
    spelling: role
    for word, role in (_DATED | _VERTICAL).items()
    if role in ("x", "y", "z", "east", "north")
    for spelling in (f"d{word}", f"delta{word}", *(both for own in _CHANGE for both in (word + own, own + word)))
}
_SIGMA_OF_DATED = {role: owner for role, owner in _SIGMA_OF_POINTS.items() if role != "ellipsoidal_height"}

_TABLES = {
    "coordinates": (_DATED | CHANGES, _SIGMA_OF_DATED),
    "points": (_OF_POINTS, _SIGMA_OF_POINTS),
    "observations": (_OF_OBSERVATIONS, _SIGMA_OF_OBSERVATIONS),
}
ROLES = {
    key: tuple(dict.fromkeys([*words.values(), "sigma", *(f"sigma_{owner}" for owner in sigmas.values())]))
    for key, (words, sigmas) in _TABLES.items()
}
NEEDED = {"coordinates": ("date",), "points": ("name",), "observations": ("from", "to")}

# Words that leave a heading's meaning as it is: "From point", "Observed distance", "UTM easting".
_ASIDE = FILLERS | {"point", "pt", "id", "name", "no", "nr", "station", "punkt", "observed", "measured", "obs", "mean"}
_ASIDE |= {"gemessen", "gemessene", "reading", "approx", "approximate", "provisional", "grid", "local", "utm", "gk"}
_ASIDE |= {"orthometric", "normal", "nhn", "nn", "msl", "a", "priori", "apriori", "in"}
_IN_FULL = meanings(
    height="ht hgt h",
    horizontal="horiz hor horz hz",
    vertical="vert v",
    distance="dist",
    angle="ang",
    zenith="zen",
    slope="slp",
    instrument="inst instr",
    target="tgt trg targ",
    reflector="refl",
    elevation="elev",
    difference="diff",
    standpunkt="standpkt",
    zielpunkt="zielpkt",
    festpunkt="festpkt",
)
_OWNERS = {"x": "x", "y": "y", "z": "z", "u": "z", "slope": "slope_distance", "sd": "slope_distance"}  # of a sigma
_NOUNS = {
    key: frozenset([*_OWNERS, "ht", *(word for word, role in words.items() if role in sigmas)])
    for key, (words, sigmas) in _TABLES.items()
}
_DATUM = re.compile(r"(?i)(?<![a-z])(nad|navd|ngvd|etrs|wgs|gda|mga|osgb|dhhn|lv|utm|epsg|zone) ?:?\d+[ns]?(?![a-z])")


def heading_of(text: str, key: str) -> Heading:
    return read_heading(_DATUM.sub(" ", text), nouns=_NOUNS[key])


def role_of(text: str, key: str) -> str:
    """The role of a column in the table that is one of ROLES, or "" if the heading is not known."""
    known, sigmas = _TABLES[key]
    text = re.sub(r"(?i)\(?\b[dtmyj]{2,4}([-./][dtmyj]{2,4}){2}\b.*", "", text) if key == "coordinates" else text
    if role := _plain([word.lower() for word in parts_of(_DATUM.sub(" ", multiple(text)[1]))], known):
        return role
    if key == "observations" and re.fullmatch(r"(s|σ|sigma)[_ ]?D", text):
        return "sigma_distance"
    heading = heading_of(text, key)
    # In a network, u_x may be a displacement and w_x a normalised residual.
    if heading.kind in SPREADS and heading.initial in ("", "s", "m") and (heading.power != 1 or "²" not in text):
        if owner := sigmas.get(_plain(list(heading.subject), known)) or _OWNERS.get("".join(heading.subject)):
            return f"sigma_{owner}"
        if set(heading.subject) <= _ASIDE and not heading.initial and heading.kind != "weight":  # it may be relative
            return "sigma"
    return "sigma" if re.fullmatch(r"(?i)\W*(std|standard|st)\W*(dev|abw)[a-z0-9_]*\W*", text) else ""


def _plain(words: list[str], known: Mapping[str, str]) -> str:
    core = [word for word in words if word not in _ASIDE]
    roles = {known.get(word) for word in core}
    if len(core) == 2 and roles & {"x", "y"} and roles & {"east", "north"}:
        core = [word for word in core if word not in "xy"]  # "Rechtswert (Y)"
    if len(core) == 2 and core[0] in known and known[core[0]] == known.get(core[1]):
        core = core[:1]  # "Height H"
    named = words[:-1] if words[-1:] and words[-1] in ("id", "name", "no", "nr") else words  # "Station ID"
    spellings = (words, core, [_IN_FULL.get(word, word) for word in core], named)
    return next((known[spelling] for spelling in map("".join, spellings) if spelling in known), "")


@lru_cache(4096)  # the search for a header asks of the same few words again and again
def is_known(heading: str) -> bool:
    return any(role_of(heading, key) not in ("", "remark") for key in ("points", "observations"))


@lru_cache(4096)
def is_known_by_date(heading: str) -> bool:
    return role_of(heading, "coordinates") not in ("", "remark")
