"""A slow, plain adjustment and influence chain that share no code with the product, and simulated surveys for them."""

import math
from dataclasses import dataclass, field
from xml.etree import ElementTree

import numpy as np

GON = math.pi / 200
ANGLES = ("direction", "angle", "azimuth", "z-angle")
LENGTHS = ("distance", "s-distance")
COMPASS = {"n": (0, 1), "e": (1, 0), "s": (0, -1), "w": (-1, 0)}


@dataclass
class Reading:
    kind: str  # gama's tag; dx, dy, dz for a vector; x, y, z for an observed coordinate
    station: str
    target: str
    setup: int
    value: float = 0.0
    backsight: str = ""
    lift: float = 0.0


@dataclass
class Net:
    """Reads the plain gama-local files that `survey` and the example's script write."""

    text: str
    points: dict = field(default_factory=dict)
    unknowns: list = field(default_factory=list)  # (point, axis)
    datum: list = field(default_factory=list)
    readings: list = field(default_factory=list)

    def __post_init__(self):
        root = ElementTree.fromstring(self.text.replace(" xmlns=", " space="))
        self.axes, self.clockwise = root[0].get("axes-xy"), root[0].get("angles") == "left-handed"
        self.blocks = []
        for element in root[0].find("points-observations"):
            if element.tag == "point":
                self.points[element.get("id")] = np.array([float(element.get(axis, 0)) for axis in "xyz"])
                for letter in element.get("adj", ""):
                    self.unknowns.append((element.get("id"), "xyz".index(letter.lower())))
                    self.datum.append(letter.isupper())
            else:
                self._cluster(element)
        self.sets = sorted({r.setup for r in self.readings if r.kind == "direction"})
        self.values = np.array([r.value for r in self.readings])
        self.angular = np.array([r.kind in ANGLES for r in self.readings])
        self.covariance = np.zeros((len(self.values),) * 2)
        first = 0
        for block in self.blocks:
            self.covariance[first : first + len(block), first : first + len(block)] = block
            first += len(block)

    def _cluster(self, cluster):
        readings, sigmas, setup = [], [], self.readings[-1].setup + 1 if self.readings else 0
        for e in cluster:
            station = e.get("from", cluster.get("from"))
            if e.tag == "vec":
                own = setup + len(readings) // 3
                readings += [Reading(d, station, e.get("to"), own, float(e.get(d))) for d in ("dx", "dy", "dz")]
            elif e.tag == "point":
                readings += [Reading(a, "", e.get("id"), setup, float(e.get(a))) for a in "xyz" if e.get(a)]
            elif e.tag != "cov-mat":
                value = float(e.get("val")) * (GON if e.tag in ANGLES else 1)
                lift = float(e.get("to_dh", 0)) - float(cluster.get("from_dh", 0))
                readings.append(Reading(e.tag, station, e.get("to", e.get("fs")), setup, value, e.get("bs", ""), lift))
                usual = (
                    2 if e.tag in ANGLES else 2 * float(e.get("dist")) ** 0.5 if e.get("dist") else 0.6 + value / 1e3
                )
                sigmas.append(float(e.get("stdev", usual)))
        block = np.diag(np.square(sigmas))
        if (matrix := cluster.find("cov-mat")) is not None:
            numbers, block = iter(matrix.text.split()), np.zeros((len(readings),) * 2)
            for i in range(len(block)):
                for j in range(i, min(i + int(matrix.get("band")) + 1, len(block))):
                    block[i, j] = block[j, i] = float(next(numbers))
        units = np.array([1e-4 * GON if r.kind in ANGLES else 1e-3 for r in readings])
        self.blocks.append(block * np.outer(units, units))
        self.readings += readings

    def computed(self, state, shift=lambda row, seen: 0.0):
        """The observations for each column of `state`: corrections to the coordinates, then the orientations."""
        moves = {name: np.zeros((3, state.shape[1])) for name in self.points}
        for (name, axis), correction in zip(self.unknowns, state, strict=False):
            moves[name][axis] = correction
        out = []
        for row, r in enumerate(self.readings):
            if not r.station:
                out.append(self.points[r.target]["xyz".index(r.kind)] + moves[r.target]["xyz".index(r.kind)])
                continue
            lines = []
            for name in filter(None, (r.target, r.backsight)):
                line = self.points[name] - self.points[r.station] + shift(row, name)
                lines.append(line[:, None] + moves[name] - moves[r.station])
            value = quantity(r, lines, self.axes, self.clockwise)
            out.append(value - (state[len(self.unknowns) + self.sets.index(r.setup)] if r.kind == "direction" else 0))
        return np.array(out)

    def _wrapped(self, differences):
        return np.where(self.angular[:, None], (differences + math.pi) % math.tau - math.pi, differences)

    def design(self, state):
        """Central differences, extrapolated to fourth order."""
        steps, at = 0.01 * np.eye(len(state)), state[:, None]
        near, far = (self._wrapped(self.computed(at + k * steps) - self.computed(at - k * steps)) for k in (1, 2))
        return (8 * near - far) / 0.12

    def adjust(self, values=None, defect=0):
        """Gauss-Newton from the approximate values, bordered by the datum. Returns the state, residuals and Qxx."""
        values = self.values if values is None else values
        count = len(self.unknowns)
        state = np.zeros(count + len(self.sets))
        start = self.computed(state[:, None])[:, 0] - values
        for row, r in enumerate(self.readings):
            if r.kind == "direction":
                state[count + self.sets.index(r.setup)] = start[row]
        weights = np.linalg.inv(self.covariance)
        border = np.zeros((len(state), defect))
        if defect:
            border[:count] = np.linalg.svd(self.design(state))[2][-defect:, :count].T * np.array(self.datum)[:, None]
        for _ in range(200):
            design, misclosures = self.design(state), self._wrapped(values[:, None] - self.computed(state[:, None]))
            bordered = np.block(
                [[design.T @ weights @ design, 1e7 * border], [1e7 * border.T, np.zeros((defect,) * 2)]]
            )
            cofactors = np.linalg.inv(bordered)[: len(state), : len(state)]
            step = cofactors @ design.T @ weights @ misclosures[:, 0]
            state += step
            if np.abs(step).max() < 1e-11 + 1e-9 * np.sqrt(cofactors.diagonal().max()):
                return state, -misclosures[:, 0], cofactors
        raise AssertionError("the oracle did not converge")

    def coordinates(self, state):
        return np.array([self.points[name][axis] + state[k] for k, (name, axis) in enumerate(self.unknowns)])

    def perturbed(self, state, noise, effects, draws):
        """The observations after the chain, at the adjusted `state`.

        `noise` holds a standard normal number for each observation, and `draws` each effect's errors in the order of
        their sharers: by setup or observation, then by point, then by axis.
        """
        order = {name: k for k, name in enumerate(self.points)}

        def reach(name, row, seen):
            """(sharer, axis, sign) wherever an effect touches an observation's line to the point `seen`."""
            r = self.readings[row]
            sight, vector = r.kind in ANGLES + LENGTHS, r.kind in ("dx", "dy", "dz")
            plane, up = [0, 1] * (sight or vector), [2] * (r.kind in ("z-angle", "s-distance") or vector)
            station, target = [(r.station, -1)], [(seen, 1)]
            ends, axes = {
                "pillar": (station + target, plane),
                "centring": (station + target, plane),
                "target_centre": (target, (plane + up) * sight),
                "instrument_height": (station, up),
                "target_height": (target, up),
                "additive_constant": (target, [0] * (r.kind in LENGTHS)),
            }.get(name, (station, [0] * (r.kind in LENGTHS)))
            for point, sign in ends if axes else []:
                tripod = order[point] if len(ends) == 2 else 0
                sharers = {"network": (), "point": (order[point],), "setup": (r.setup, tripod)}
                sharers |= {"sight": (r.setup, order[seen], tripod), "observation": (row, tripod)}
                yield from ((sharers[effects[name]["per"]], axis, sign) for axis in axes)

        lines = [(row, seen) for row, r in enumerate(self.readings) for seen in (r.target, r.backsight) if seen]
        errors = {}
        for name in effects:
            keys = sorted({(sharer, axis) for line in lines for sharer, axis, _ in reach(name, *line)})
            drawn = np.array(draws[name])
            if effects[name].get("polar"):
                offset, turn = drawn[::2].copy(), drawn[1::2].copy()
                drawn[::2], drawn[1::2] = offset * np.cos(turn), offset * np.sin(turn)
            errors[name] = dict(zip(keys, drawn, strict=True))

        def shift(row, seen):
            moved = np.zeros(3)
            for name in effects.keys() & {"pillar", "centring", "target_centre", "instrument_height", "target_height"}:
                for sharer, axis, sign in reach(name, row, seen):
                    moved[axis] += sign * errors[name][sharer, axis]
            return moved

        def error(name, row):
            touched = reach(name, row, self.readings[row].target) if name in effects else []
            return sum(errors[name][sharer, 0] for sharer, _, _ in touched)

        values = self.values + self._wrapped(self.computed(state[:, None], shift) - self.computed(state[:, None]))[:, 0]
        for row, r in enumerate(self.readings):
            if r.kind in LENGTHS:
                assumed = index(
                    15 + error("temperature", row), 1013.25 + error("pressure", row) / 100, 0.6 + error("humidity", row)
                )
                values[row] += r.value * (index(15, 1013.25, 0.6) / assumed - 1 + error("scale", row))
                values[row] += error("additive_constant", row)
        return values + np.linalg.cholesky(self.covariance) @ noise


def index(celsius, hectopascal, humidity, micron=0.658):
    """The group refractive index of air (IAG 1999)."""
    group = 287.6155 + 4.88660 / micron**2 + 0.06800 / micron**4
    vapour = humidity * 6.112 * math.exp(17.62 * celsius / (243.12 + celsius))
    kelvin = celsius + 273.15
    return 1 + (273.15 / 1013.25 * group * hectopascal / kelvin - 11.27 * vapour / kelvin) / 1e6


def quantity(r, lines, axes, clockwise):
    def bearing(line):
        east, north = (line[0] * COMPASS[axes[0]][k] + line[1] * COMPASS[axes[1]][k] for k in (0, 1))
        return np.arctan2(east, north) * (1 if clockwise else -1)

    dx, dy, dz = lines[0]
    flat, rise = np.hypot(dx, dy), dz + r.lift
    if r.kind in ("direction", "azimuth", "angle"):
        return bearing(lines[0]) - (bearing(lines[1]) if r.backsight else 0)
    if r.kind == "z-angle":
        return math.tau - np.arctan2(flat, rise) if r.value > math.pi else np.arctan2(flat, rise)
    return {"distance": flat, "s-distance": np.hypot(flat, rise), "dx": dx, "dy": dy, "dz": dz, "dh": dz}[r.kind]


def survey(seed, kinds, roles, *, count=6, axes="ne", clockwise=True, correlated=False, rough=1.0, origin=0.0):
    """A simulated gama-local file in which every point observes `kinds` to most others, and the true coordinates.

    `roles` holds the attributes of the first points, and its last entry serves for the rest. "adj=xy?" leaves the
    approximate coordinates out. `rough` multiplies all sigmas.
    """
    random = np.random.default_rng(seed)
    turns = (np.arange(count) + random.uniform(-0.3, 0.3, count)) * math.tau / count
    radii = random.uniform(60, 140, count)
    places = np.column_stack([radii * np.cos(turns), radii * np.sin(turns), random.uniform(0, 30, count)])
    true = {f"P{k}": place + np.array([origin, origin / 2, 0]) for k, place in enumerate(places)}
    body = []
    for k, (name, place) in enumerate(true.items()):
        role = roles[min(k, len(roles) - 1)]
        given = place if "fix" in role else place + random.normal(0, 0.02, 3)
        known = [] if "?" in role else [f'{a}="{v:.9f}"' for a, v in zip("xyz", given, strict=True)]
        codes = [f'{key}="{code}"' for key, code in (word.split("=") for word in role.rstrip("?").split())]
        body.append(f'<point id="{name}" {" ".join(known + codes)}/>')

    def matrix(sigmas):
        rows = [[a * a, *(0.3 * a * b for b in sigmas[k + 1 : k + 2])] for k, a in enumerate(sigmas)]
        numbers = " ".join(repr(float(v)) for row in rows for v in row)
        return f'<cov-mat dim="{len(sigmas)}" band="1">{numbers}</cov-mat>'

    def noisy(r, sigma):
        lines = [true[name] - true[r.station] for name in (r.target, r.backsight) if name]
        value = quantity(r, lines, axes, clockwise)
        return (
            value / GON + random.normal(0, sigma / 1e4) if r.kind in ANGLES else value + random.normal(0, sigma / 1e3)
        )

    names = list(true)
    for k, station in enumerate(names):
        targets = [names[(k + step) % count] for step in (1, 2, 3, count - 1)[: count - 1]]
        zero, height, lines, sigmas = random.uniform(0, 400), round(random.uniform(1, 2), 3), [], []
        for t, target in enumerate(targets):
            to_dh = round(random.uniform(1, 2), 3)
            for kind in (kind for kind in kinds if kind in ANGLES + LENGTHS):
                face_two = 5.0 * (t == 1)
                r = Reading(kind, station, target, 0, face_two, targets[t - 1] * (kind == "angle"), to_dh - height)
                sigmas.append(rough * random.uniform(1, 3) * (4 if kind in ANGLES else 1))
                value = noisy(r, sigmas[-1])
                value = (value - zero * (kind == "direction")) % 400 if kind in ANGLES else value
                ends = f'bs="{r.backsight}" fs="{target}"' if r.backsight else f'to="{target}" to_dh="{to_dh}"'
                lines.append(f'<{kind} {ends} val="{value:.9f}" stdev="{sigmas[-1]!r}"/>')
        if lines:
            body += [f'<obs from="{station}" from_dh="{height}">', *lines, matrix(sigmas) * correlated, "</obs>"]
    pairs = [(a, names[(k + step) % count]) for k, a in enumerate(names) for step in (1, 2)]
    if "dh" in kinds:
        lines = [
            f'<dh from="{a}" to="{b}" val="{noisy(Reading("dh", a, b, 0), rough):.9f}" stdev="{rough}"/>'
            for a, b in pairs
        ]
        body += ["<height-differences>", *lines, matrix([rough] * len(pairs)) * correlated, "</height-differences>"]
    if "vec" in kinds:
        body.append("<vectors>")
        for a, b in pairs:
            parts = " ".join(f'{d}="{noisy(Reading(d, a, b, 0), 3 * rough):.9f}"' for d in ("dx", "dy", "dz"))
            body.append(f'<vec from="{a}" to="{b}" {parts}/>')
        body += [matrix([3 * rough] * 3 * len(pairs)), "</vectors>"]
    if "coordinates" in kinds:
        body.append("<coordinates>")
        for name in names[:3]:
            x, y, z = true[name] + random.normal(0, 4e-3 * rough, 3)
            body.append(f'<point id="{name}" x="{x:.9f}" y="{y:.9f}" z="{z:.9f}"/>')
        body += [matrix([4 * rough] * 9), "</coordinates>"]
    return gama("\n".join(body), axes, clockwise), true


def gama(body, axes="ne", clockwise=True, defaults=""):
    return (
        f'<gama-local>\n<network axes-xy="{axes}" angles="{"left" if clockwise else "right"}-handed">\n'
        f"<points-observations {defaults}>\n{body}\n</points-observations>\n</network>\n</gama-local>\n"
    )
