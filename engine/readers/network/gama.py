"""Read the XML input of GNU Gama's gama-local (.gkf)."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...core.arrays import Floats
from ...core.mistakes import StudyError, at, choice, quoted
from ...models.network.survey import (
    ANGULAR,
    AXES,
    DISTANCES,
    MAX_BLOCK,
    Block,
    Observation,
    Point,
    Survey,
    check_count,
    roles,
)
from .gama_xml import Element, number, parse

MM = 1e-3
GON = math.pi / 200
CC = 1e-4 * GON
ARCSEC = math.pi / 648_000

_KINDS = {"s-distance": "slope_distance", "z-angle": "zenith_angle", "dh": "height_difference"}
_READING = re.compile(r"<(?:direction|distance|angle|s-distance|z-angle|azimuth|dh|vec)\s")
_DMS = re.compile(r"([+-]?)\s*(\d{1,9})-(\d{1,9})-(\d{1,9}(?:\.\d*)?)", re.ASCII)

Reading = tuple[Observation, float]  # with the unit of its stdev; its sigma is NaN if the file gives none


def read_gama(text: str, renamed: Mapping[str, str] | None = None) -> Survey:
    """`renamed` has a name as it is meant for one as it is written."""
    check_count(len(_READING.findall(re.sub(r"<!(?:--.*?(?:-->|$)|\[CDATA\[.*?(?:]]>|$))", "", text, flags=re.DOTALL))))
    root = parse(text)
    if len(root.children) != 1:
        raise StudyError(f"expected one <network>, found {len(root.children)}.", root.place)
    if renamed:
        _rename(root, renamed)
    return _Reader().read(root.children[0])


def _rename(element: Element, renamed: Mapping[str, str]) -> None:
    for key in element.attributes.keys() & {"id", "from", "to", "bs", "fs", "rs"}:
        element.attributes[key] = renamed.get(element.attributes[key], element.attributes[key])
    for child in element.children:
        _rename(child, renamed)


class _Reader:
    def __init__(self) -> None:
        self.survey = Survey()
        self.sigma_per_root_km = 10.0  # sigma-apr, in mm
        self.defaults: dict[str, str] = {}
        self.setups: dict[tuple[int, str], int] = {}

    def read(self, network: Element) -> Survey:
        survey = self.survey
        with at(network.place):
            survey.axes = choice(network.attributes.get("axes-xy", "ne"), AXES, "axes-xy")
            angles = choice(network.attributes.get("angles", "left-handed"), ("left-handed", "right-handed"), "angles")
            survey.clockwise = angles == "left-handed"
        for section in network.children:
            with at(section.place):
                if section.tag == "description":
                    survey.description = f"{survey.description}\n{section.text}".strip()
                elif section.tag == "parameters":
                    self.parameters(section)
                else:
                    self.defaults = section.attributes
                    for name, value in self.defaults.items():
                        _default_terms(name, value)
            for element in section.children:
                if element.tag == "point":
                    self.point(element)
                else:
                    self.cluster(element)
        return survey

    def parameters(self, element: Element) -> None:
        self.sigma_per_root_km = element.number("sigma-apr", self.sigma_per_root_km)
        if self.sigma_per_root_km <= 0:
            raise StudyError("sigma-apr must be above zero.")
        if element.attributes.keys() & {"latitude", "ellipsoid"}:
            self.survey.warnings.append(
                f"The file asks for a reduction to the ellipsoid ({element.place}), which is not applied: "
                "the network is adjusted in flat, Cartesian space."
            )

    def point(self, element: Element, *, observed: bool = False) -> Point:
        with at(element.place):
            given, name = element.attributes, element.required("id")
            with at(f"point {quoted(name)}"):
                xy = (element.number("x"), element.number("y")) if given.keys() & {"x", "y"} else None
                z = element.number("z") if "z" in given else None
                point = Point(name, element.place, xy, z, *roles(given.get("fix", ""), given.get("adj", "")))
            self.survey.declare(point, observed=observed)
        return point

    def cluster(self, cluster: Element) -> None:
        elements = cluster.children
        matrix = elements.pop() if elements and elements[-1].tag == "cov-mat" else None
        readings = [reading for element in elements for reading in self.readings(element, cluster)]
        if matrix is not None:
            with at(matrix.place):
                sigmas, correlation = _covariance(matrix, [observation for observation, _ in readings])
            readings = [(replace(o, sigma=s * unit), unit) for (o, unit), s in zip(readings, sigmas, strict=True)]
            if correlation is not None:
                self.survey.blocks.append(Block(len(self.survey.observations), correlation))
        elif readings and cluster.tag in ("coordinates", "vectors"):
            raise StudyError(f"<{cluster.tag}> needs a <cov-mat>.", cluster.place)
        for observation, _ in readings:
            with at(observation.place):
                self.survey.observe(observation)

    def readings(self, element: Element, cluster: Element) -> list[Reading]:
        if element.tag == "point":
            point = self.point(element, observed=True)
            values = zip("xyz", (*(point.xy or (None, None)), point.z), strict=True)
            return [(Observation(a, "", point.name, v, math.nan, point.place), MM) for a, v in values if v is not None]
        with at(element.place):
            if element.tag == "cov-mat":
                raise StudyError(f"<cov-mat> must be the last element of its <{cluster.tag}>.")
            if element.tag != "vec":
                return [self.reading(element, cluster)]
            ends, setup = (element.required("from"), element.required("to")), self.setup(element, "")
            if element.number("from_dh", 0.0) != element.number("to_dh", 0.0):
                self.survey.warnings.append(
                    f"The antenna heights of the vector on {element.place} are not applied, as in gama-local: "
                    "a vector runs from mark to mark."
                )
            parts = {kind: element.number(kind) for kind in ("dx", "dy", "dz")}
            return [(Observation(kind, *ends, parts[kind], math.nan, element.place, setup), MM) for kind in parts]

    def reading(self, element: Element, cluster: Element) -> Reading:
        kind, given = _KINDS.get(element.tag, element.tag), element.attributes
        if kind == "direction" and "from" not in cluster.attributes:
            raise StudyError("a <direction> needs 'from' on its <obs>.")
        station = given.get("from") or cluster.attributes.get("from") or element.required("from")
        if kind == "angle":
            backsight = given.get("bs") or given.get("to") or element.required("bs")
            target = given.get("fs") or given.get("rs") or element.required("fs")
        else:
            backsight, target = "", element.required("to")
        value, unit = _angle(element) if kind in ANGULAR else (element.number("val", math.nan), MM)
        self.survey.degrees = self.survey.sexagesimal = self.survey.degrees or unit == ARCSEC
        ppm = 0.0
        if math.isnan(value) and kind in DISTANCES and "stdev" not in given:
            _, per_km, power = _default_terms("distance-stdev", self.defaults.get("distance-stdev", ""))
            if per_km and power != 1:
                raise StudyError("a distance without 'val' needs a stdev, or a default with the exponent 1.")
            ppm = per_km * 1e-6
        sigma = element.number("stdev") if "stdev" in given else self.default_sigma(element, kind, value)
        hi, ht = element.number("from_dh", cluster.number("from_dh", 0.0)), element.number("to_dh", 0.0)
        setup = self.setup(cluster, station)
        return Observation(
            kind, station, target, value, sigma * unit, element.place, setup, backsight, hi, ht, ppm
        ), unit

    def setup(self, element: Element, station: str) -> int:
        return self.setups.setdefault((id(element), station), len(self.setups))

    def default_sigma(self, element: Element, kind: str, value: float) -> float:
        if kind == "height_difference":
            if "dist" not in element.attributes:
                return math.nan
            return self.sigma_per_root_km * math.sqrt(max(element.number("dist"), 0.0))
        name = f"{kind.removeprefix('slope_').replace('_', '-')}-stdev"
        if name not in self.defaults:
            return math.nan
        constant, per_km, power = _default_terms(name, self.defaults[name])
        return constant + per_km * (0.0 if math.isnan(value) else min(abs(value) / 1000, 1e9)) ** power


@lru_cache(16)
def _default_terms(name: str, text: str) -> tuple[float, ...]:
    """a, b and c of a default standard deviation a + b·Dᶜ."""
    terms = [number(word, f"'{name}'") for word in text.split()]
    if len(terms) > (3 if name == "distance-stdev" else 1):
        raise StudyError(f"'{name}' has too many numbers: {quoted(text)}.")
    if len(terms) == 3 and not 0 <= terms[2] <= 10:
        raise StudyError(f"the exponent in '{name}' must lie between 0 and 10.")
    return (*terms, *(0.0, 0.0, 1.0)[len(terms) :])


def _angle(element: Element) -> tuple[float, float]:
    """The value in radians, and the unit of its stdev: cc for gon, arcseconds for D-M-S."""
    written = _DMS.fullmatch(element.attributes.get("val", ""))
    if not written:
        return element.number("val", math.nan) * GON, CC
    degrees, minutes, seconds = map(float, written.groups()[1:])
    if minutes > 60 or seconds > 60:  # programs that round do write 60
        raise StudyError(f"minutes and seconds must not exceed 60 in {quoted(written[0])}.")
    return (-1 if written[1] == "-" else 1) * (degrees * 3600 + minutes * 60 + seconds) * ARCSEC, ARCSEC


def _covariance(matrix: Element, observations: list[Observation]) -> tuple[list[float], Floats | None]:
    """Standard deviations in the file's units, and the correlation matrix unless the band is the diagonal alone."""
    size = len(observations)
    if matrix.number("dim") != size:
        raise StudyError(f"<cov-mat> has dim={matrix.required('dim')}, but there are {size} observations before it.")
    if matrix.number("band") not in range(size):
        raise StudyError(f"the band of <cov-mat> must be a whole number from 0 to {size - 1}.")
    band = int(matrix.number("band"))
    if band and size > MAX_BLOCK:
        raise StudyError(f"a <cov-mat> may correlate at most {MAX_BLOCK:,} observations. Split it.")
    words = matrix.text.split()
    if len(words) != (expected := size * (band + 1) - band * (band + 1) // 2):
        raise StudyError(f"<cov-mat> with dim={size} and band={band} needs {expected} numbers, not {len(words)}.")
    entries = np.array([number(word, "each entry of <cov-mat>") for word in words])
    rows, offsets = np.nonzero(np.arange(size)[:, None] + np.arange(band + 1) < size)
    variances = entries[offsets == 0]
    if variances.min() <= 0:
        raise StudyError(f"the {observations[variances.argmin()]} needs a variance, and so a sigma, above zero.")
    sigmas = np.sqrt(variances)
    if not entries[offsets > 0].any():
        return sigmas.tolist(), None
    correlation = np.zeros((size, size))
    columns = rows + offsets
    correlation[rows, columns] = correlation[columns, rows] = entries / sigmas[rows] / sigmas[columns]
    try:
        np.linalg.cholesky(correlation)
    except np.linalg.LinAlgError:
        raise StudyError("<cov-mat> is not positive definite.") from None
    return sigmas.tolist(), correlation
