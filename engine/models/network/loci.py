"""Where lines of position meet. A place is a complex number whose argument is its bearing."""

import cmath
import math
from dataclasses import dataclass
from itertools import combinations

_TRIED = 7  # loci that are intersected in pairs; all of them judge the candidates


@dataclass(frozen=True)
class Ray:
    """The point lies from `origin` along the unit vector `heading`."""

    origin: complex
    heading: complex

    def misfit(self, place: complex) -> float:
        return abs(place - self.origin - abs(place - self.origin) * self.heading)

    def normal(self, place: complex) -> complex:
        return self.heading * 1j


@dataclass(frozen=True)
class Circle:
    origin: complex
    radius: float

    def misfit(self, place: complex) -> float:
        return abs(abs(place - self.origin) - self.radius)

    def normal(self, place: complex) -> complex:
        return unit(place - self.origin)


@dataclass(frozen=True)
class Arc:
    """From the point, `end` is seen turned from `origin` by the unit vector `turn`."""

    origin: complex
    end: complex
    turn: complex

    def misfit(self, place: complex) -> float:
        back, fore = self.origin - place, self.end - place
        return abs(unit(fore) - unit(back) * self.turn) * min(abs(back), abs(fore))

    def normal(self, place: complex) -> complex:
        return self.circle().normal(place)

    def circle(self) -> Circle:
        # The angle at the centre is twice the inscribed one. A straight angle gets a very large circle.
        twice = self.turn**2 if abs(self.turn.imag) > 1e-5 else cmath.rect(1, 2e-5)
        centre = (self.origin * twice - self.end) / (twice - 1)
        return Circle(centre, abs(self.origin - centre))


Locus = Ray | Circle | Arc


@dataclass(frozen=True)
class Fix:
    place: complex
    misfit: float  # the sum of its distances from the loci
    strength: float  # about the sine of the angle at which they cut
    rival: complex | None = None  # another place that fits as well


def unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1


def clearly_worse(misfit: float, best: float, size: float) -> bool:
    """Whether noise in a figure of this size cannot explain the difference between two misfits."""
    return misfit > 3 * best + 2e-4 * size


def intersect(loci: list[Locus]) -> Fix | None:
    """The crossing of two loci that agrees best with all of them, so that one blunder does not spoil it."""
    known = [locus.origin for locus in loci] + [locus.end for locus in loci if isinstance(locus, Arc)]
    curves = [locus.circle() if isinstance(locus, Arc) else locus for locus in loci[:_TRIED]]
    places = []
    for first, second in combinations(curves, 2):
        for place in _crossings(first, second):
            reach = [abs(place - point) for point in known]
            if min(reach) > 1e-5 * max(reach):  # two arcs always cross at the target that they share
                places.append(place)
    if not places:
        return None

    def misfit(place: complex) -> float:
        return sum(locus.misfit(place) for locus in loci)

    (least, best), *others = sorted(((misfit(place), place) for place in places), key=lambda pair: pair[0])
    size = sum(abs(best - point) for point in known) / len(known)
    alike = ((fit, place) for fit, place in others if not clearly_worse(fit, least, size))
    rivals = (place for fit, place in alike if misfit((place + best) / 2) > 2 * fit + 1e-6 * size)
    # The smaller eigenvalue of Σ n nᵀ over the loci's unit normals n.
    weakest = (len(loci) - abs(sum(locus.normal(best) ** 2 for locus in loci))) / 2
    return Fix(best, least, math.sqrt(max(weakest, 0.0)), next(rivals, None))


def _crossings(first: Ray | Circle, second: Ray | Circle) -> list[complex]:
    """Where two curves cross, or else where they come closest."""
    gap = second.origin - first.origin
    if isinstance(first, Ray):
        along = gap / first.heading
        if isinstance(second, Ray):
            turn = second.heading / first.heading
            steps = [along.real - along.imag * turn.real / turn.imag] if abs(turn.imag) > 1e-6 else []
        else:
            half_chord = math.sqrt(max(second.radius**2 - along.imag**2, 0.0))
            steps = [along.real + half_chord, along.real - half_chord]
        return [first.origin + step * first.heading for step in steps if step > 0]
    if isinstance(second, Ray):
        return _crossings(second, first)
    if not gap:
        return []
    foot = (abs(gap) ** 2 + first.radius**2 - second.radius**2) / (2 * abs(gap))
    half_chord = math.sqrt(max(first.radius**2 - foot**2, 0.0))
    return [first.origin + unit(gap) * complex(foot, side * half_chord) for side in (1, -1)]
