"""Planned networks, and their accuracy by dense NumPy. It shares no code with the engine."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import linalg, stats

import tribrach

MGON = np.pi / 200_000
PLANE, SPACE, LEVELLING = (
    ("direction", "distance"),
    ("direction", "zenith_angle", "slope_distance"),
    ("height_difference",),
)


def reading(kind, line):
    flat = np.hypot(line[0], line[1])
    bearing = np.arctan2(line[0], line[1])
    return {
        "direction": bearing,
        "azimuth": bearing,
        "distance": flat,
        "slope_distance": np.linalg.norm(line),
        "zenith_angle": np.arctan2(flat, line[2]),
        "height_difference": line[2],
    }[kind]


def slopes(kind, line):
    steps = np.array([reading(kind, line + step) - reading(kind, line - step) for step in 1e-3 * np.eye(3)])
    return ((steps + np.pi) % (2 * np.pi) - np.pi) / 2e-3


@dataclass(frozen=True)
class Plan:
    """x is east, and each station has one setup. Without fixed points, all carry the datum. SI units."""

    places: dict
    fixed: tuple
    sights: list  # station, target, kinds
    axes: tuple = (0, 1)
    angle: float = 0.5 * MGON
    length: float = 1e-3
    ppm: float = 2.0
    effects: dict = field(default_factory=lambda: {"centring": 1e-3, "pillar": 5e-4, "scale": 2e-6})

    def changed(self, added=(), dropped=()):
        """By entries of the result's advice."""
        new, gone = ([(own["from"], own["to"], tuple(own["kinds"])) for own in some] for some in (added, dropped))
        return replace(self, sights=[sight for sight in self.sights if sight not in gone] + new)

    def study(self, **keys):
        letters = "".join("xyz"[axis] for axis in self.axes)
        points = [
            {"name": name, "fix": letters * (name in self.fixed), "datum": letters * (not self.fixed)}
            | {f"{'xyz'[k]} [m]": float(place[k]) for k in sorted({0, 1, *self.axes})}
            for name, place in self.places.items()
        ]
        sights = [{"from": a, "to": b, "kind": kind} for a, b, kinds in sorted(self.sights) for kind in kinds]
        angle, length = f"{self.angle / MGON} mgon", f"{self.length} m"
        sheet = {"direction": angle, "zenith_angle": angle, "height_difference": length}
        effects = {n: {"sigma": f"{1e6 * s} ppm" if n == "scale" else f"{s} m"} for n, s in self.effects.items()}
        tables = {"format": 1, "kind": "network", "design": True, "axes": "en", "effects": effects}
        tables["instrument"] = sheet | {"distance": f"{length} + {self.ppm} ppm"}
        return tribrach.Study(tables | {"points": points, "observations": sights} | keys)

    def equations(self):
        """The unknowns; the design matrix; the sigmas; and by influence, what its errors do to the readings at 1 σ."""
        rows, sigmas = [], []
        for a, b, kinds in sorted(self.sights):
            line = np.subtract(self.places[b], self.places[a], dtype=float)
            for kind in kinds:
                row, slope = {("turn", a): -1.0} if kind == "direction" else {}, slopes(kind, line)
                for name, sign in ((a, -1), (b, 1)):
                    row |= {("at", name, k): sign * slope[k] for k in self.axes if name not in self.fixed}
                    row |= {
                        (e, a * (e == "centring"), name, k): sign * slope[k]
                        for e in ("centring", "pillar")
                        for k in (0, 1)
                    }
                if kind.endswith("distance"):
                    row["scale",] = reading(kind, line)
                    sigmas.append(self.length + 1e-6 * self.ppm * reading(kind, line))
                else:
                    sigmas.append(self.length if kind == "height_difference" else self.angle)
                rows.append(row)

        def columns(*names):
            keys = sorted({key for row in rows for key in row if key[0] in names})
            return keys, np.array([[row.get(key, 0.0) for key in keys] for row in rows])

        influences = {name: sigma * columns(name)[1] for name, sigma in self.effects.items()}
        return *columns("at", "turn"), np.array(sigmas), influences

    def responses(self, best=False):
        """By influence and point, how the coordinates follow unit errors. `best` weighs by the whole covariance."""
        keys, design, sigmas, influences = self.equations()
        influences["type A"] = np.diag(sigmas)
        whole = np.hstack(list(influences.values()))
        whitening = np.linalg.inv(np.linalg.cholesky(whole @ whole.T)) if best else np.diag(1 / sigmas)
        count = sum(key[0] == "at" for key in keys)
        white = whitening @ design
        turns = linalg.orth(white[:, count:]) if count < len(keys) else np.zeros((len(white), 0))
        gain = np.linalg.pinv(white[:, :count] - turns @ turns.T @ white[:, :count], 1e-7) @ whitening
        names = np.array([key[1] for key in keys[:count]])
        return {
            own: {n: (gain @ part)[names == n] for n in dict.fromkeys(names.tolist())}
            for own, part in influences.items()
        }

    def reaches(self, best=False, only=None):
        responses, factor = self.responses(best), stats.chi2.ppf(0.95, len(self.axes)) ** 0.5
        return {
            name: factor * np.linalg.norm(np.hstack([responses[own][name] for own in only or responses]), 2)
            for name in responses["type A"]
        }

    def worst(self, best=False):
        return max(self.reaches(best).values())

    def redundancies(self):
        _, design, sigmas, _ = self.equations()
        return 1 - (linalg.orth(design / sigmas[:, None], 1e-10) ** 2).sum(axis=1)


def ring(kinds=PLANE, fixed=("P0", "P1"), count=6, seed=1, **more):
    """A closed traverse, in which each point sights both its neighbours."""
    random = np.random.default_rng(seed)
    turns = (np.arange(count) + random.uniform(-0.3, 0.3, count)) * 2 * np.pi / count
    places = random.uniform(200, 400, (count, 1)) * np.column_stack(
        [np.cos(turns), np.sin(turns), np.cos(3 * turns) / 9]
    )
    sights = [(f"P{k}", f"P{(k + step) % count}", kinds) for k in range(count) for step in (1, -1)]
    axes = {PLANE: (0, 1), SPACE: (0, 1, 2), LEVELLING: (2,)}[kinds]
    more = {"effects": {}} | more if kinds == LEVELLING else more
    return Plan({f"P{k}": place.round(1) for k, place in enumerate(places)}, fixed, sights, axes, **more)
