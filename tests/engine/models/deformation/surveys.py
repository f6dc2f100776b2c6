"""Simulated epochs of a known truth, and a plain comparison of two. It shares no code with the product."""

import itertools
from datetime import date, datetime, timedelta

import numpy as np
from scipy import stats

import tribrach
from tests.engine.models.network.oracle import ANGLES, COMPASS, GON, Net, Reading, gama, quantity

# North, east and height in metres: five pillars around three points on a structure.
PLACES = {
    "R1": (0, 0, 10),
    "R2": (20, 190, 25),
    "R3": (150, 230, 5),
    "R4": (210, 90, 30),
    "R5": (140, -40, 15),
    "P1": (90, 60, 20),
    "P2": (105, 100, 22),
    "P3": (95, 140, 18),
}
PILLARS = [name for name in PLACES if name.startswith("R")]

LEVELLING, PLANE, SPACE = ("dh",), ("direction", "distance"), ("direction", "z-angle", "s-distance")
SIGMAS = {"direction": 3, "azimuth": 3, "z-angle": 4, "distance": 0.6, "s-distance": 0.6, "dh": 0.4}  # cc and mm


def epoch(random, kinds=PLANE, moves=None, *, places=PLACES, noise=1.0, offset=None, scale=0.0, **frame):
    """gama-local XML in which each pillar sights every point. `moves` are in mm, and `offset()` is a centring error.

    The file's coordinates may lie in another `frame`: on other `axes`, with a `turn` in gon and a `shift`, or `fixed`.
    """
    true = {name: np.array(place) + 1e-3 * np.array((moves or {}).get(name, 0)) for name, place in places.items()}
    if offset:
        true = {name: place + np.append(offset(), 0) for name, place in true.items()}
    role = "Z" if kinds == LEVELLING else "XYZ" if {"z-angle", "s-distance", "dh"} & {*kinds} else "XY"
    axes, turn, body = frame.get("axes", "ne"), np.exp(1j * GON * frame.get("turn", 0)), []
    for name, (north, east, z) in places.items():
        turned = complex(north, east) * turn
        given = [*(np.dot(COMPASS[letter], (turned.imag, turned.real)) for letter in axes), z]
        x, y, z = np.add(given, frame.get("shift", 0))
        held = f'fix="{role.lower()}"' if name in frame.get("fixed", ()) else f'adj="{role}"'
        body.append(f'<point id="{name}" x="{x:.3f}" y="{y:.3f}" z="{z:.3f}" {held}/>')

    def observed(kind, station, target, zero=0.0):
        value = quantity(Reading(kind, station, target, 0), [true[target] - true[station]], "ne", True)
        error = noise * random.normal(0, SIGMAS[kind])
        if kind in ANGLES:
            value = (value / GON + 1e-4 * error - zero * (kind == "direction")) % 400
        else:
            value = value * (1 + scale * (kind != "dh")) + 1e-3 * error
        return f'to="{target}" val="{value:.8f}" stdev="{SIGMAS[kind]}"/>'

    for station in (name for name in places if name.startswith("R")):
        targets, zero = [name for name in places if name != station], random.uniform(0, 400)
        if sights := [f"<{k} {observed(k, station, t, zero)}" for t in targets for k in kinds if k != "dh"]:
            body += [f'<obs from="{station}">', *sights, "</obs>"]
        if "dh" in kinds:
            lines = [f'<dh from="{station}" {observed("dh", station, target)}' for target in targets]
            body += ["<height-differences>", *lines, "</height-differences>"]
    return gama("\n".join(body), axes)


def study(first, second, **keys):
    epochs = {"first": first, "second": second}
    tables = {key: {"network": {"name": f"{key}.gkf", "text": text}} for key, text in epochs.items() if text}
    return tribrach.Study({"kind": "deformation"} | tables | keys)


class Comparison:
    """Of two epochs in one frame, with the same points. `centring` is the σ of each point's offset in each epoch."""

    def __init__(self, first, second, defect, centring=0.0):
        nets = Net(first), Net(second)
        self.unknowns = nets[0].unknowns
        count, solved = len(self.unknowns), [net.adjust(defect=defect) for net in nets]
        earlier, later = (net.coordinates(state) for net, (state, _, _) in zip(nets, solved, strict=True))
        self.shifts, self.type_a = later - earlier, sum(cofactors[:count, :count] for _, _, cofactors in solved)
        self.every = self.type_a + 2 * centring**2 * np.diag([axis < 2 for _, axis in self.unknowns])
        self.motions = np.linalg.svd(nets[0].design(solved[0][0]))[2][-defect:, :count].T

    def rows(self, names):
        return np.array([name in names for name, _ in self.unknowns])

    def transformation(self, stable):
        held = self.motions * self.rows(stable)[:, None]
        return np.eye(len(held)) - self.motions @ np.linalg.solve(held.T @ held, held.T)

    def test(self, names, stable, covariance):
        """dᵀΣ⁺d of these points in the datum of the stable ones, and its degrees of freedom."""
        own = self.transformation(stable)[self.rows(names)]
        shift, spread = own @ self.shifts, own @ covariance @ own.T
        inverse = np.linalg.pinv(spread, 1e-9, hermitian=True)
        return shift @ inverse @ shift, round(np.trace(inverse @ spread))

    def congruent(self, candidates, significance=0.05):
        """The largest groups that pass, the best first, from a trial of every subset."""
        for size in range(len(candidates), 1, -1):
            tests = {group: self.test(group, group, self.every) for group in itertools.combinations(candidates, size)}
            if passed := [g for g, (value, dof) in tests.items() if dof and value <= stats.chi2.isf(significance, dof)]:
                return [list(group) for group in sorted(passed, key=tests.get)]
        return []


START = date(2020, 1, 1)


def years_of(days):
    return np.asarray(days) / 365.25


def dates_of(days):
    moments = (datetime(2020, 1, 1) + timedelta(days=float(day)) for day in days)
    return [moment.isoformat().removesuffix("T00:00:00") for moment in moments]


def dated(days, texts, **keys):
    pairs = zip(dates_of(days), texts, strict=True)
    epochs = {day: {"network": {"name": f"{day}.gkf", "text": text}} for day, text in pairs}
    return tribrach.Study({"kind": "deformation", "epochs": epochs} | keys)


def table(days, heights, sigmas, **keys):
    """Of points M0, M1 and so on. `heights` are points × days; they and the `sigmas` are in mm."""
    rows, dates = ["date,point,z [mm],sigma [mm]"], dates_of(days)
    for k, own in enumerate(heights):
        cells = zip(dates, own, np.broadcast_to(sigmas, len(days)), strict=True)
        rows += [f"{day},M{k},{height:.9f},{sigma:.12f}" for day, height, sigma in cells]
    return tribrach.Study({"kind": "deformation", "coordinates": {"name": "t.csv", "text": "\n".join(rows)}} | keys)
