"""Simulated studies with something wrong in them, or left out of them."""

import numpy as np

import tribrach

PLACES = {"A": (0, 0), "B": (0, 600), "C": (500, 750), "P1": (300, 100), "P2": (350, 450)}


def transformation(further=0, *, blunder=0.0, count=8, factor=1.0, **options):
    """A similarity with σ = 10 mm in the target. `factor` is on all its coordinates, as a change of unit would be."""
    random = np.random.default_rng(3)
    source = random.uniform(1000, 1500, (count, 2)).round(3)
    target = (source @ [[0.8, 0.6], [-0.6, 0.8]] + [612_000, 5_835_000] + random.normal(0, 0.01, (count, 2))).round(3)
    target[4, 0] += blunder
    columns = zip(["source_x", "source_y", "target_x", "target_y"], factor * np.hstack([source, target]).T, strict=True)
    spec = {"format": 1, "kind": "fit", "model": "similarity", "target": {"sigma": "10 mm"}} | options
    spec["points"] = {"name": [f"PP{k + 1}" for k in range(count)]} | {key: cells.tolist() for key, cells in columns}
    if further:
        x, y = random.uniform(1000, 1500, (2, further)).round(3).tolist()
        spec["further"] = {"name": [f"M{k + 1}" for k in range(further)], "source_x": x, "source_y": y}
    return tribrach.Study(spec)


def trilateration(*, blunder=0.0, misspelt=False):
    """Each distance is measured both ways, with σ = 1 mm. The `blunder` is in that from P1 to P2."""
    random = np.random.default_rng(1)
    points = [{"name": name, "east": x, "north": y, "fix": name in "AB"} for name, (x, y) in PLACES.items()]
    sights = [
        {"from": a, "to": b, "distance": np.hypot(*np.subtract(PLACES[a], PLACES[b])) + random.normal(0, 1e-3)}
        for a in PLACES
        for b in PLACES
        if a != b
    ]
    next(sight for sight in sights if (sight["from"], sight["to"]) == ("P1", "P2"))["distance"] += blunder
    if misspelt:
        sights[3]["to"] = "PP2"
    return tribrach.network(points, [sight | {"sigma": "1 mm"} for sight in sights])
