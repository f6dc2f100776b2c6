"""Approximate positions in the plane: polar points, intersections, resections, traverses and local frames.

Places are complex numbers whose argument is the bearing, and directions are unit complex numbers.
"""

import cmath
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from .loci import Arc, Circle, Fix, Locus, Ray, clearly_worse, intersect, unit
from .survey import Observation

Line = tuple[str, str]
NORTH = 0  # the group of the lines that azimuths and baselines orient
_STRONG = 0.3  # weaker intersections wait, as a better one may turn up
_GUESSES = 400  # bounds the search among mirror images


class Figure:
    """What the observations say about lines, before any coordinates.

    Lines that directions and angles tie together form a group, in which all headings are known but for one turn.
    """

    def __init__(self, observations: list[Observation], azimuths: dict[Line, complex], lengths: dict[Line, float]):
        self.lengths = lengths | {(b, a): length for (a, b), length in lengths.items()}
        self.headings: dict[Line, tuple[int, complex]] = {}
        self.groups: dict[int, list[Line]] = defaultdict(list)
        bundles: dict[object, dict[Line, complex]] = defaultdict(dict)
        bundles["north"] = azimuths
        for number, o in enumerate(observations):
            if o.kind == "direction":
                bundles[o.setup].setdefault((o.station, o.target), cmath.rect(1, o.value))
            elif o.kind == "angle":
                bundles["angle", number] = {(o.station, o.backsight): 1, (o.station, o.target): cmath.rect(1, o.value)}
        self._join(list(bundles.values()))
        self.neighbours: dict[str, list[str]] = defaultdict(list)
        for a, b in self.lengths | self.headings:
            self.neighbours[a].append(b)

    def _join(self, bundles: list[dict[Line, complex]]) -> None:
        holders = defaultdict(list)
        for number, bundle in enumerate(bundles):
            for line in bundle:
                holders[frozenset(line)].append(number)
        seen = set()
        for group in range(len(bundles)):
            queue = deque([group])
            while queue:
                if (number := queue.popleft()) in seen:
                    continue
                seen.add(number)
                bundle = bundles[number]
                turns = [self.headings[line][1] / bundle[line] for line in bundle if line in self.headings]
                turn = _medoid(turns) if turns else 1
                for (a, b), heading in bundle.items():
                    if (a, b) not in self.headings:
                        self.headings[a, b], self.headings[b, a] = (group, heading * turn), (group, -heading * turn)
                        self.groups[group].append((a, b))
                        queue.extend(holders[frozenset((a, b))])

    def component(self, start: str) -> set[str]:
        found, queue = {start}, [start]
        while queue:
            new = set(self.neighbours[queue.pop()]) - found
            found |= new
            queue += new
        return found


@dataclass
class Frame:
    """Points placed in one system of coordinates."""

    figure: Figure
    places: dict[str, complex] = field(default_factory=dict)
    turns: dict[int, complex] = field(default_factory=dict)  # what turns each oriented group's headings into bearings
    scaled: bool = True  # False if its unit of length is arbitrary
    fixes: dict[str, Fix] = field(default_factory=dict)  # of points that are not placed yet
    misfit: float = 0.0

    def copy(self) -> "Frame":
        return Frame(self.figure, dict(self.places), dict(self.turns), self.scaled, dict(self.fixes), self.misfit)

    def add(self, places: dict[str, complex]) -> None:
        """Place these points, and then all that follow from them without doubt."""
        while places:
            self.places |= places
            for name in self._affected(places):
                if name not in self.places and (fix := self._locate(name)):
                    self.fixes[name] = fix
            self.fixes = {name: fix for name, fix in self.fixes.items() if name not in self.places}
            sure = {name: fix for name, fix in self.fixes.items() if fix.rival is None}
            enough = min(_STRONG, max((fix.strength for fix in sure.values()), default=0.0))
            places = {name: fix.place for name, fix in sure.items() if fix.strength >= enough}
            self.misfit += sum(sure[name].misfit for name in places)

    def _affected(self, new: dict[str, complex]) -> list[str]:
        """Orient the groups that new points allow, and list the points that this may help."""
        figure, places, affected = self.figure, self.places, []
        for name in new:
            affected += figure.neighbours[name]
            for other in figure.neighbours[name]:
                group, _ = figure.headings.get((name, other), (None, 0))
                if group is not None and group not in self.turns and other in places:
                    lines = figure.groups[group]
                    known = [(a, b) for a, b in lines if a in places and b in places]
                    self.turns[group] = unit(sum((places[b] - places[a]) / figure.headings[a, b][1] for a, b in known))
                    affected += [end for line in lines for end in line]
        return list(dict.fromkeys(affected))

    def _locate(self, name: str) -> Fix | None:
        loci: list[Locus] = []
        polar = []
        unoriented = defaultdict(list)
        for other in self.figure.neighbours[name]:
            if other not in self.places:
                continue
            origin, length = self.places[other], self.figure.lengths.get((other, name)) if self.scaled else None
            group, heading = self.figure.headings.get((other, name), (None, 0))
            if length:
                loci.append(Circle(origin, length))
            if group in self.turns:
                loci.append(Ray(origin, heading * self.turns[group]))
                polar += [origin + length * heading * self.turns[group]] if length else []
            elif group is not None:
                unoriented[group].append((origin, heading))
        if polar:
            place = _medoid(polar)
            return Fix(place, sum(locus.misfit(place) for locus in loci), 1.0)
        for targets in unoriented.values():
            loci += [Arc(a, b, to_b / to_a) for (a, to_a), (b, to_b) in pairwise(targets) if a != b]
        return intersect(loci)

    def settle_mirrors(self) -> None:
        """Where a point has two possible places, follow both, and keep the one that later points bear out."""
        guesses = iter(range(_GUESSES))
        while any(self._settle(name, depth, guesses) for depth in (0, 1, 2) for name in list(self.fixes)):
            guesses = iter(range(_GUESSES))

    def _settle(self, name: str, depth: int, guesses: Iterator[int]) -> bool:
        if next(guesses, None) is None:
            return False
        fix = self.fixes[name]
        (least, best), (other, _) = sorted(self._outcomes(name, depth), key=lambda outcome: outcome[0])
        size = max(abs(fix.place - self.places.get(n, fix.place)) for n in self.figure.neighbours[name])
        if not clearly_worse(other - self.misfit, least - self.misfit, size):
            return False
        self.add({name: best})
        return True

    def _outcomes(self, name: str, depth: int) -> Iterator[tuple[float, complex]]:
        """The least misfit that each of a point's two places leads to, with `depth` more guesses."""
        fix = self.fixes[name]
        for place in (fix.place, fix.place if fix.rival is None else fix.rival):
            trial = self.copy()
            trial.add({name: place})
            following = [other for other, new in trial.fixes.items() if new is not self.fixes.get(other)]
            if depth and following:
                yield min(misfit for misfit, _ in trial._outcomes(following[0], depth - 1)), place
            else:
                yield trial.misfit + sum(trial.fixes[other].misfit for other in following), place

    def fit_in_local_frame(self, *, free: bool) -> list[str]:
        """Build a piece of the network on one of its own lines and carry it over. Returns the new points.

        If `free`, a piece that is tied to fewer than two placed points is put down in an arbitrary way.
        """
        figure, tried = self.figure, list[set[str]]()
        # Lines with both a length and a heading come first: they start traverses.
        for a, b in [line for line in figure.headings if line in figure.lengths] + [*figure.headings, *figure.lengths]:
            if b in self.places or any(a in names and b in names for names in tried):
                continue
            if free and len((component := figure.component(a)) & self.places.keys()) > 1:
                tried.append(component)
                continue
            images = _local_frames(figure, a, b)
            tried.append(set(images[0].places))
            if places := self._carry_over(images, free):
                self.add(places)
                return list(places)
        return []

    def _carry_over(self, images: list["Frame"], free: bool) -> dict[str, complex]:
        """A local frame's new points by a similarity transformation; of mirror images, the one that fits."""
        fits = []
        for local in images:
            pairs = [(place, self.places[name]) for name, place in local.places.items() if name in self.places]
            turns = [self.turns[group] / turn for group, turn in local.turns.items() if group in self.turns]
            source, target = (sum(pair[k] for pair in pairs) / max(len(pairs), 1) for k in (0, 1))
            if spread := sum(abs(a - source) ** 2 for a, _ in pairs):
                factor = sum((b - target) * (a - source).conjugate() for a, b in pairs) / spread
            elif free or (pairs and turns and local.scaled):
                factor = turns[0] if turns else 1
            else:
                return {}
            moved = {name: target + factor * (place - source) for name, place in local.places.items()}
            misfit = local.misfit * abs(factor) + sum(abs(target + factor * (a - source) - b) for a, b in pairs)
            fits.append((misfit, moved))
        (least, moved), *mirrored = sorted(fits, key=lambda fit: fit[0])
        size = max(abs(place - target) for place in moved.values())
        if mirrored and not free and not clearly_worse(mirrored[0][0], least, size):
            return {}
        return {name: place for name, place in moved.items() if name not in self.places}


def _local_frames(figure: Figure, a: str, b: str) -> list[Frame]:
    """The frame that grows from the line a-b, or both mirror images if distances alone start it."""
    frame = Frame(figure, scaled=(a, b) in figure.lengths)
    frame.add({a: 0, b: figure.lengths.get((a, b), 100.0)})
    frames = [frame]
    if len(frame.places) == 2 and frame.fixes:
        name, fix = max(frame.fixes.items(), key=lambda item: item[1].strength)
        frames.append(frame.copy())
        frames[0].add({name: fix.place})
        frames[1].add({name: fix.place if fix.rival is None else fix.rival})
    for frame in frames:
        frame.settle_mirrors()
    return frames


def _medoid(values: list[complex]) -> complex:
    """The value nearest to the others, which a blunder among them does not move."""
    few = values[:15]
    return min(few, key=lambda value: sum(abs(value - other) for other in few))
