"""Velocities, trends and forecasts, against dense least squares that shares no code with the product."""

import json
import tomllib
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import tribrach
from tests.engine.models.deformation.surveys import (
    LEVELLING,
    PILLARS,
    PLACES,
    PLANE,
    SPACE,
    START,
    Comparison,
    dated,
    dates_of,
    epoch,
    study,
    table,
    years_of,
)
from tests.shorthand import close, refusal, warned, within

DAYS = np.array([0, 150, 400, 520, 800, 1010, 1300])


def point(result, name):
    return result.to_dict()["deformation"]["points"][name]


def words(result):
    return result.kind.plain_answer(result, result.leading, 0.0, True)


@pytest.mark.parametrize(("time", "annual"), [(0, False), (90, False), (90, True), (np.inf, False)])
def test_a_table_against_the_dense_covariance(time, annual):
    random = np.random.default_rng(1)
    days, sigmas = np.sort(random.choice(1500, 25, replace=False)), random.uniform(0.5, 2, 25)
    heights, years = random.normal(3 * years_of(days), sigmas), years_of(days - days[0])
    memory = {"common": True} if time == np.inf else {"correlation_time": f"{time} day"}
    effects = {"position": {"sigma": "1.5 mm", "systematic": {"radius": "0.4 mm"}, **memory}}
    own = table(days, heights[None], sigmas, effects=effects, annual=annual, until="2030-01-01")
    result = own.run(8192)

    wander = 1.5**2 * (np.exp(-abs(days[:, None] - days) / time) if time else np.eye(25))
    covariance, weights = np.diag(sigmas**2) + wander, 1 / (sigmas**2 + 1.5**2 * (time < np.inf))
    waves = [np.cos(2 * np.pi * years), np.sin(2 * np.pi * years)] if annual else []
    design = np.column_stack([np.ones(25), years, *waves])
    slope = np.linalg.solve(design.T * weights @ design, design.T * weights)[1] / 1000
    found, sigma = result.outputs["M0.vz"], np.sqrt(slope @ covariance @ slope)
    reach = 0.4 * abs(slope).sum() * (time < np.inf)
    assert found["value"] == close(slope @ heights, 1e-7)
    assert np.hypot(*(line["sigma"] for line in found["vpl1"]["budget"][:2])) == close(sigma, 1e-9)
    assert found["random_only"]["sigma"] == close(sigma, 0.03)
    assert found["classical"]["sigma"] == close(np.linalg.norm(slope * sigmas), 1e-9)
    assert found["fuzzy"][0]["range"] == within([found["value"] - reach, found["value"] + reach], 1e-12)
    span = ((date(2030, 1, 1) - START).days - days[0]) / 365.25
    assert result.outputs["M0.forecast_z"]["mc"]["interval"] == close(span * np.array(found["mc"]["interval"]), 1e-9)

    root = np.linalg.inv(np.linalg.cholesky(covariance))
    steady, series = point(result, "M0")["steady"], point(result, "M0")["series"]
    assert steady["statistic"] == close(np.linalg.lstsq(root @ design, root @ heights)[1][0], 1e-6)
    assert (steady["dof"], steady["limit"]) == (25 - design.shape[1], close(stats.chi2.isf(0.05, steady["dof"]), 1e-9))
    assert series["dz"] == within((heights - heights[0]) / 1000, 1e-9)
    apart = covariance.diagonal() + covariance[0, 0] - 2 * covariance[0]
    assert series["sigma_dz"] == within(np.sqrt(apart) / 1000, 1e-9)
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("time", [0, 400])
@pytest.mark.parametrize(("kinds", "defect"), [(LEVELLING, 1), (PLANE, 3), (SPACE, 4)])
def test_networks_against_a_plain_comparison(kinds, defect, time):
    random, stable = np.random.default_rng(2), PILLARS[:4]
    texts = [epoch(random, kinds, {"P2": np.array([2, -1, 3]) * t}) for t in years_of(DAYS)]
    effects = {"centring": {"sigma": "0.5 mm", "per": "point", "correlation_time": f"{time} day"}}
    result = dated(DAYS, texts, stable=stable, effects=effects).run(4096)

    pairs = [Comparison(texts[0], text, defect) for text in texts]
    datum, count = pairs[0].transformation(stable), len(pairs[0].shifts)
    flat = np.diag([0.0005**2 * (axis < 2) for _, axis in pairs[0].unknowns])
    memory = np.exp(-abs(DAYS[:, None] - DAYS) / time) if time else np.eye(len(DAYS))
    own = linalg.block_diag(*(pair.type_a - pairs[0].type_a / 2 for pair in pairs)) + np.kron(memory, flat)
    every = np.kron(np.eye(len(DAYS)), datum)
    shifts, covariance = every @ np.concatenate([pair.shifts for pair in pairs]), every @ own @ every.T
    design = np.column_stack([np.ones(len(DAYS)), years_of(DAYS)])
    for k, (name, axis) in enumerate(pairs[0].unknowns):
        spread, found = covariance[k::count, k::count], result.outputs[f"{name}.v{'xyz'[axis]}"]
        slope = np.linalg.solve(design.T / spread.diagonal() @ design, design.T / spread.diagonal())[1]
        assert found["value"] == within(slope @ shifts[k::count], 2e-7)
        assert found["vpl1"]["sigma"] == close(np.sqrt(slope @ spread @ slope), 1e-3)
        assert found["mc"]["sigma"] == close(found["vpl1"]["sigma"], 0.05)

    def squares(rows, design):
        inverse = np.linalg.pinv(covariance[np.ix_(rows, rows)], 1e-9, hermitian=True)
        left = (
            shifts[rows] - design @ np.linalg.lstsq(design.T @ inverse @ design, design.T @ inverse @ shifts[rows])[0]
        )
        return left @ inverse @ left

    of_point, held = (pairs[0].rows(names) for names in (["P2"], stable))
    line = squares(np.tile(of_point, len(DAYS)), np.kron(design, np.eye(of_point.sum())))
    assert point(result, "P2")["steady"]["statistic"] == close(line, 5e-3)
    (joint,) = result.to_dict()["deformation"]["search"]
    assert joint["statistic"] == close(
        squares(np.tile(held, len(DAYS)), np.tile(np.eye(held.sum()), (len(DAYS), 1))), 5e-3
    )
    assert joint["dof"] == (held.sum() - defect) * (len(DAYS) - 1)


def test_two_epochs_with_dates_keep_their_answers():
    random, keys = np.random.default_rng(3), {"effects": {"scale": {"sigma": "3 ppm", "common": True}}}
    texts = epoch(random), epoch(random, moves={"P1": (4, 0, 0), "R2": (0, 5, 0)})
    plain, with_dates = study(*texts, **keys).run(2048), dated([0, 730.5], texts, **keys).run(2048)
    for name, entry in plain.outputs.items():
        assert with_dates.outputs[name]["mc"]["interval"] == within(entry["mc"]["interval"], 1e-12)
        assert with_dates.outputs[name.replace(".d", ".v")]["value"] == within(entry["value"] / 2, 1e-12)
    assert point(with_dates, "P1")["velocity"]["mc"]["statistic"] == close(point(plain, "P1")["mc"]["statistic"], 1e-9)
    assert point(with_dates, "P1")["steady"]["passed"] is None


def test_a_lone_benchmark_is_not_said_to_lack_epochs():
    texts = [epoch(np.random.default_rng(k), LEVELLING) for k in range(3)]
    result = dated(DAYS[:3], texts, stable=["R1"], limit="10 mm").run(128)
    assert warned(result, "rests on 'R1' alone")
    assert not any("epochs are too few" in warning for warning in result.warnings)


def test_points_come_and_go_in_epochs_of_any_frame():
    def one(k, years):
        gone = {"P1"} if k < 2 else {"P3", "R5"} if k > 4 else set()
        places = {name: place for name, place in PLACES.items() if name not in gone}
        moves = {name: np.array([3.0, -2.0, 0]) * years for name in ("P1", "P3")}
        frame = {"axes": "en" if k % 2 else "ne", "turn": 30 * k, "shift": 100 * k}
        return epoch(np.random.default_rng(k), PLANE, moves, places=places, noise=0, **frame)

    result = dated(DAYS, map(one, range(7), years_of(DAYS)), reference=PILLARS).run(256)
    for name, days in (("P1", 1300 - 400), ("P3", 800)):
        assert [result.outputs[f"{name}.v{axis}"]["value"] for axis in "xy"] == within([0.003, -0.002], 2e-6)
        assert result.outputs[f"{name}.dx"]["value"] == within(0.003 * days / 365.25, 4e-6)
    assert result.to_dict()["deformation"]["stable"] == PILLARS[:4]
    assert warned(result, "Missing from the epochs of 2020-01-01 and 2020-05-30, wholly or in part: 'P1'")
    assert warned(result, "of no use to the datum: 'R5'")


def test_a_creeping_pillar_leaves_the_datum_although_no_step_shows_it():
    days, random = 180 * np.arange(10), np.random.default_rng(4)
    texts = [epoch(random, LEVELLING, {"R3": (0, 0, 0.45 * t)}, noise=0.3) for t in years_of(days)]
    assert all(study(*pair, reference=PILLARS).model.stable.sum() == 5 for pair in pairwise(texts))
    assert dated(days, texts, reference=PILLARS).run(256).to_dict()["deformation"]["stable"] == ["R1", "R2", "R4", "R5"]


WEEKS = 7 * np.arange(150)
SHAPES = {
    "jump": (4.0 * (WEEKS >= 420), "M0 jumped by 4.0 mm up between 17 February 2021 and 24 February 2021"),
    "outlier": (-9.0 * (WEEKS == 420), "M0 lay 9.0 mm off its trend on 24 February 2021 alone"),
    "bend": (
        -6 * years_of(np.maximum(WEEKS - 420, 0)),
        "M0 has sped up since about 24 February 2021, by 6.0 mm a year",
    ),
    "wave": (2 * np.sin(2 * np.pi * years_of(WEEKS)), "M0 has a yearly wave"),
}


@pytest.mark.parametrize("sort", SHAPES)
def test_a_change_is_named_with_its_date_and_stands_beside_the_forecast(sort):
    shape, said = SHAPES[sort]
    noise = np.random.default_rng(5).normal(0, 0.01, 150)
    result = table(WEEKS, [shape - 3 * years_of(WEEKS) + noise], 1.0, limit="30 mm").run(1024)
    assert point(result, "M0")["steady"]["change"]["sort"] == sort
    assert said in result.details.alarm
    assert warned(result, "M0")
    assert ("pass 30 mm" in words(result)) == (sort == "wave")


def test_a_jump_is_found_under_noise_that_wanders_and_the_noise_is_named_too():
    random = np.random.default_rng(6)
    wander = np.linalg.cholesky(4 * np.exp(-abs(WEEKS[:, None] - WEEKS) / 60)) @ random.normal(size=150)
    result = table(WEEKS, [wander + random.normal(0, 0.5, 150) + 15 * (WEEKS >= 420)], 0.5).run(1024)
    assert point(result, "M0")["steady"]["change"]["date"] == "2021-02-24"
    assert warned(result, "correlated in time")


def test_the_crossing_in_closed_form():
    own = table(WEEKS, [-4 * years_of(WEEKS), 0.05 * years_of(WEEKS)], 2.0, limit="20 mm", until="2025-02-01")
    result = own.run(200_000)
    sigma, crossing = 2 / np.sqrt(150 * years_of(WEEKS).var()), point(result, "M0")["crossing"]
    days = [(date.fromisoformat(one) - START).days for one in (crossing["median"], *crossing["interval"])]
    assert days == within(365.25 * 20 / (4 + sigma * stats.norm.ppf([0.5, 0.975, 0.025])), 3)
    needed = 20 / years_of((date(2025, 2, 1) - START).days)
    assert crossing["probability"] == within(stats.norm.sf(needed, 4, sigma), 0.004)
    assert point(result, "M1")["crossing"]["interval"][1] is None
    assert words(result).startswith(
        "M0 moves down by 4.0 mm a year, and will probably pass 20 mm between July 2024 and"
    )


def test_more_epochs_shrink_the_trials_but_not_the_trend_that_bounds_can_feign():
    def found(count):
        days = np.linspace(0, 1461, count).round()
        return table(days, [0 * days], 1.0, effects={"position": {"systematic": {"radius": "1 mm"}}}).run(1024)

    few, many = (found(count).outputs["M0.vz"] for count in (12, 1200))
    assert many["mc"]["sigma"] < few["mc"]["sigma"] / 8
    assert many["fuzzy"][0]["range"][1] == close(0.003 / 4, 0.01)  # 3r / span, for evenly spread epochs


def test_python_takes_lists_dates_and_pandas_and_saves_them(tmp_path):
    random = np.random.default_rng(7)
    paths = [tmp_path / f"dam_{day.replace('-', '')}.gkf" for day in dates_of(DAYS[:3])]
    for path in paths:
        path.write_text(epoch(random, LEVELLING))
    by_name = tribrach.compare(*paths[::-1], until=date(2026, 1, 1))
    given = tribrach.compare(
        list(map(tribrach.load, paths)), dates=pd.to_datetime(dates_of(DAYS[:3])), until="1 Jan 2026"
    )
    saved = tribrach.Study(tomllib.loads(by_name.to_toml()), None)
    assert by_name.run(128).outputs["P1.forecast_z"] == given.run(128).outputs["P1.forecast_z"]
    assert saved.run(128).to_dict() == by_name.run(128).to_dict()
    assert warned(tribrach.compare(paths[1], paths[0]).run(128), "may have the wrong sign")
    assert "P1.vz" not in tribrach.compare(*paths[:2]).outputs
    days = pd.Index([pd.Timestamp(START + timedelta(days=int(day))) for day in DAYS], name="time")
    frame = pd.DataFrame({"height": 10 + 0.002 * years_of(DAYS)}, days)
    assert tribrach.compare(frame, sigma="1 mm").run(128).outputs["coordinates.vz"]["value"] == close(0.002, 1e-8)


TEXT = epoch(np.random.default_rng(8), LEVELLING)
WANDER = {"sigma": "1 mm", "correlation_time": "9 day"}


@pytest.mark.parametrize(
    ("make", "keys", "said"),
    [
        ("two", {"until": "2030-01-01"}, "until: it needs the dates"),
        ("two", {"effects": {"pillar": WANDER}}, "correlation_time: it needs the dates"),
        ("many", {"until": "2019-01-01"}, "until: a forecast needs a date after the first epoch, 2020-01-01"),
        ("many", {"until": "03/04/2030"}, "which is the day and which the month"),
        ("many", {"effects": {"position": WANDER}}, "belongs to a table"),
        ("many", {"effects": {"pillar": WANDER | {"correlation_time": "3 m"}}}, "expected a time"),
        ("many", {"effects": {"pillar": WANDER | {"common": True}}}, "only one of the two"),
        ("many", {"effects": {"pillar": WANDER | {"distribution": "laplace"}}}, "only a normal error"),
        ("many", {"design": True}, "a plan has no dates"),
        ("many", {"epochs": {"spring": {}, "autumn": {}}}, "the epoch 'spring' needs a date"),
        ("many", {"epochs": dict.fromkeys(dates_of(range(101)), {})}, "2 to 100 epochs"),  # noqa: RUF024
        ("table", {"reference": ["M0"]}, "reference: it belongs to networks"),
        ("table", {"effects": {"centring": {"sigma": "1 mm"}}}, "Its effect is 'position'"),
    ],
)
def test_a_mistake_gets_its_place_and_cause(make, keys, said):
    makers = {"two": (study, TEXT, TEXT), "many": (dated, DAYS, [TEXT] * 7), "table": (table, DAYS, [DAYS], 1.0)}
    assert said in refusal(*makers[make], **keys)
