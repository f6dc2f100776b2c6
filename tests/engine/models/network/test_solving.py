"""Networks that have a solution get it: faces, plumb sights, very short lines and bad approximate coordinates."""

import numpy as np
import pytest
from scipy import optimize

import tribrach

INSTRUMENT = {"direction": "0.5 mgon", "zenith_angle": "0.5 mgon", "distance": "1 mm"}
CONTROL = [{"name": "A", "x": 0, "y": 0, "z": 10, "fix": "yes"}, {"name": "B", "x": 100, "y": 0, "z": 10, "fix": "yes"}]


def solved(points, rows, **keys):
    tables = {"kind": "network", "points": points, "observations": rows, "axes": "ne", "instrument": INSTRUMENT}
    model = tribrach.Study(tables | keys).model
    return np.array([output.value for output in model.outputs]), " ".join(model.equations.warnings), model


def sight(to, direction, zenith=None, slope=None):
    return {
        "from": "A",
        "to": to,
        "direction [gon]": direction,
        "zenith_angle [gon]": zenith,
        "slope_distance [m]": slope,
    }


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([sight("B", 0, 100, 100), sight("P", 300, 350, 50 * 2**0.5)], ""),
        ([sight("B", 200, 300, 100), sight("P", 100, 50, 50 * 2**0.5)], ""),
        (
            [sight("B", 0), sight("P", 300), sight("P", 100), sight("P", None, 350), sight("P", None, 50, 50 * 2**0.5)],
            "",
        ),
        ([sight("B", 0), sight("B", 200), sight("P", 100, 50, 50 * 2**0.5)], "first reading of each target"),
        ([sight("B", 0), sight("P", 100, 50, 50 * 2**0.5), sight("P", 100, 350)], "fit only as those of face I"),
    ],
    ids=["new point", "backsight", "rows apart", "no zenith angle", "reduced already"],
)
def test_face_two(rows, warning):
    found, warnings, _ = solved([*CONTROL, {"name": "P"}], rows)
    assert found == pytest.approx([0, 50, 60], abs=1e-8)
    assert warning in warnings
    assert ("face" in warnings) == bool(warning)


@pytest.mark.parametrize(("zenith", "z"), [(0, 40), (200, -20), (399.9999, 40)])
def test_a_plumb_sight_holds_its_target_on_the_plumb_line(zenith, z):
    rows = [sight("B", 0, 100, 100), sight("P", 123, zenith, 30)]
    found, warnings, model = solved([*CONTROL, {"name": "P"}], rows, effects={"centring": {"sigma": "1 mm"}})
    assert found == pytest.approx([0, 0, z], abs=1e-6)
    assert "plumb" in warnings
    assert model.classical_sigmas == pytest.approx([30 * 0.0005 * np.pi / 200] * 2 + [0.001], rel=0.02)
    assert model.point_covariances[2, 0, 0] == pytest.approx(model.classical_sigmas[0] ** 2 + 2e-6)


@pytest.mark.parametrize("fix", ["", "yes"])
def test_swapped_axes_are_named(fix):
    rows = [sight("B", 0, 100, 100), sight("P", 100, 100, 50), sight("P", 100, 100, 50), sight("Q", 50, 100, 20)]
    points = [*CONTROL, {"name": "P", "x": 0, "y": 50, "z": 10, "fix": fix}, {"name": "Q"}]
    assert "mirror" not in solved(points, rows)[1]
    assert "x and y may be swapped" in solved(points, rows, axes="en")[1]


def trilateration(true, start, pairs, errors, sigmas):
    """Our solution from `start`, and SciPy's from the truth. The first three points are fixed."""
    lengths = np.linalg.norm(true[pairs[:, 0]] - true[pairs[:, 1]], axis=1) + errors
    points = [{"name": f"P{k}", "x": x, "y": y, "fix": k < 3} for k, (x, y) in enumerate(start)]
    rows = [
        {"from": f"P{a}", "to": f"P{b}", "distance [m]": length, "sigma [m]": sigma}
        for (a, b), length, sigma in zip(pairs, lengths, sigmas, strict=True)
    ]

    def misfit(state):
        places = np.vstack([true[:3], state.reshape(-1, 2)])
        return (np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1) - lengths) / sigmas

    best = optimize.least_squares(
        misfit, true[3:].ravel(), "3-point", xtol=1e-15, ftol=1e-15, gtol=1e-15, max_nfev=5000
    )
    return *solved(points, rows), best


@pytest.mark.parametrize("seed", range(12))
def test_a_very_short_line_between_points_that_start_in_one_place(seed):
    random = np.random.default_rng(seed)
    gap = 10 ** random.uniform(-2.3, -0.5) * np.array([np.cos(seed), np.sin(seed)])
    true = np.array([[0, 0], [100, 0], [-20, 90], [60, 80], np.add([60, 80], gap)])
    pairs, sigmas = np.array([*((a, b) for a in range(3) for b in (3, 4)), (3, 4)]), np.array([0.01] * 6 + [0.001])
    *_, model, best = trilateration(true, true[[0, 1, 2, 3, 3]], pairs, random.normal(0, sigmas), sigmas)
    assert model.adjustment.square_sum <= 2 * best.cost + 1e-6


def test_approximate_coordinates_on_the_wrong_side():
    true, pairs = np.array([[0, 0], [100, 0], [50, 8], [40, 70.0]]), np.array([(0, 3), (1, 3), (2, 3)])
    found, warnings, _, best = trilateration(true, true * [[1, 1], [1, 1], [1, 1], [1, -1]], pairs, 0, [0.001] * 3)
    assert found == pytest.approx(best.x, abs=1e-8)
    assert "false solution, so those of 'P3' were computed anew" in warnings


def test_one_observed_coordinate_alone():
    points = [*CONTROL, {"name": "P", "x": 50.01, "y": 50, "sigma_x": "1 mm"}]
    found, *_ = solved(points, [{"from": start, "to": "P", "distance [m]": 50 * 2**0.5} for start in "AB"])
    assert found[0] == pytest.approx(50.005, abs=1e-6)  # the two distances weigh as much as the coordinate
