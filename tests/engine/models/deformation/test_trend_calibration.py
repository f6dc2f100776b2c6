"""The velocities' intervals, false alarms and crossing dates, counted over simulated truths.

CALIBRATION_SURVEYS=400 python -m pytest -s tests/engine/models/deformation/test_trend_calibration.py prints the
documented figures.
"""

import os
from datetime import date

import numpy as np
import pytest

from tests.engine.models.deformation.surveys import PILLARS, PLANE, START, dated, epoch, table, years_of

SURVEYS = int(os.environ.get("CALIBRATION_SURVEYS", 20))
LIMIT = 20  # mm


def wandering(random, days, time, *shape):
    """Of σ 1, with the days as the first axis."""
    root = np.linalg.cholesky(np.exp(-abs(days[:, None] - days) / time)) if time else np.eye(len(days))
    return np.tensordot(root, random.normal(size=(len(days), *shape)), 1)


def counted(result, truths):
    """For each point, from its true velocity in mm/yr by axis."""
    for name, truth in truths.items():
        entry, speed = result.details.deformation["points"][name], np.linalg.norm(list(truth.values()))
        ends = {axis: result.outputs[f"{name}.v{axis}"]["mc"]["interval"] for axis in truth}
        row = {"interval holds": np.mean([low <= truth[axis] / 1000 <= high for axis, (low, high) in ends.items()])}
        row["trend fails"] = not entry["steady"]["passed"]
        if speed:
            first, last = (
                (date.fromisoformat(end or "9999-01-01") - START).days for end in entry["crossing"]["interval"]
            )
            row["dates hold"] = first <= int(365.25 * LIMIT / speed) <= last
        else:
            row["false alarm"] = entry["velocity"]["mc"]["verdict"] == "moved"
            row["classical false alarm"] = entry["velocity"]["classical"]["verdict"] == "moved"
        yield row


def check(title, rows, warnings):
    shares = {key: [row[key] for row in rows if key in row] for key in dict.fromkeys(k for row in rows for k in row)}
    print(f"\n{title}:", ", ".join(f"{key} {100 * np.mean(own):.1f} % of {len(own)}" for key, own in shares.items()))
    print(f"  a change or correlated noise is named in {100 * np.mean(warnings):.1f} % of {len(warnings)} studies")
    for key, due in (("interval holds", 0.95), ("dates hold", 0.95), ("false alarm", 0.05), ("trend fails", 0.05)):
        assert abs(np.mean(shares[key]) - due) < 3.3 * np.sqrt(0.05 * 0.95 / len(shares[key])), key
    assert np.mean(shares["classical false alarm"]) > 0.2
    assert np.mean(warnings) < 0.05 + 3.3 * np.sqrt(0.05 * 0.95 / len(warnings))


def is_warned(result):
    points = result.details.deformation["points"].values()
    return any(entry["steady"].keys() & {"change", "correlated"} for entry in points)


@pytest.mark.parametrize("time", [0, 500])
def test_networks_with_type_b_influences(time):
    random, days, rows, warnings = np.random.default_rng(1), np.array([0, 200, 370, 560, 730, 1100]), [], []
    truths = {"P1": {"x": 0, "y": 0}, "P2": {"x": 3, "y": -1}, "P3": {"x": 0, "y": 0}}
    effects = {"centring": {"sigma": "0.6 mm", "per": "point", "correlation_time": f"{time} day"}}
    effects["scale"] = {"sigma": "2 ppm"}
    for seed in range(SURVEYS):
        texts = [
            epoch(
                random,
                PLANE,
                {"P2": (3 * t, -t, 0)},
                offset=iter(0.0006 * offsets).__next__,
                scale=random.normal(0, 2e-6),
            )
            for t, offsets in zip(years_of(days), wandering(random, days, time, 8, 2), strict=True)
        ]
        result = dated(days, texts, reference=PILLARS, effects=effects, limit=f"{LIMIT} mm").run(1024, seed)
        rows += counted(result, truths)
        warnings.append(is_warned(result))
    check(f"six epochs of a network, correlation time {time} days", rows, warnings)


@pytest.mark.parametrize("time", [0, 60])
def test_tables_with_noise_that_is_declared(time):
    random, days, rows, warnings = np.random.default_rng(2), 14 * np.arange(80), [], []
    rates, effects = np.tile([0, -5], 10), {"position": {"sigma": "2 mm", "correlation_time": f"{time} day"}}
    for seed in range(SURVEYS):
        heights = (
            rates[:, None] * years_of(days) + 2 * wandering(random, days, time, 20).T + random.normal(size=(20, 80))
        )
        result = table(days, heights, 1.0, effects=effects, limit=f"{LIMIT} mm").run(2048, seed)
        rows += counted(result, {f"M{k}": {"z": rate} for k, rate in enumerate(rates)})
        warnings.append(is_warned(result))
    check(f"80 dates of 20 points, correlation time {time} days", rows, warnings)


def test_noise_that_is_not_declared_is_named_with_its_factor():
    random, days, factors = np.random.default_rng(3), 7 * np.arange(200), []
    slope = np.linalg.pinv(np.column_stack([np.ones(200), years_of(days)]))[1]
    truly = np.sqrt(1 + 4 * slope @ np.exp(-abs(days[:, None] - days) / 60) @ slope / (slope @ slope))
    for _ in range(SURVEYS):
        heights = 2 * wandering(random, days, 60) + random.normal(size=200)
        steady = table(days, [heights], 1.0).run(128).details.deformation["points"]["M0"]["steady"]
        factors.append((steady["noise"]["factor"], "change" in steady))
    found, changes = np.array(factors).T
    print(f"\nundeclared: factors {np.quantile(found, [0.1, 0.5, 0.9]).round(1)} for {truly:.1f};", changes.mean())
    assert 0.8 < np.median(found) / truly < 1.25
    assert changes.mean() <= 0.15
