"""Shapes with no start values, in any attitude and at grid coordinates, against SciPy."""

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

import tribrach
from tests.shorthand import close, refusal, warned, within

GRID = np.array([512_300.0, 5_403_200.0, 310.0])
SIGMA = 0.001


def scanned(shape, random):
    """Points of a shape about the z axis, on an arc from 25° to the whole turn. Returns them and the radius."""
    count, radius = random.integers(12, 40), 10 ** random.uniform(0, 1.3)
    angles = random.uniform(0, 10 ** random.uniform(-0.35, 0.8), count)
    ring, heights = radius * np.column_stack([np.cos(angles), np.sin(angles)]), np.zeros(count)
    if shape == "cylinder":
        heights = random.uniform(0, radius * 10 ** random.uniform(-0.5, 1.5), count)
    elif shape == "sphere":
        latitudes = random.uniform(-0.3, 0.6, count)
        ring, heights = ring * np.cos(latitudes)[:, None], radius * np.sin(latitudes)
    elif shape == "plane":
        ring = random.uniform(-radius, radius, (count, 2)) * [1, 0.2]
    return np.column_stack([ring, heights]), radius


def distances(shape, points, centre, radius, tilts):
    local = Rotation.from_rotvec([*tilts, 0]).inv().apply(points - centre)
    outwards = np.linalg.norm(local if shape == "sphere" else local[:, :2], axis=1) - radius
    return local[:, 2] if shape == "plane" else np.append(outwards, local[:, 2] * (shape == "circle3d"))


@pytest.mark.parametrize("shape", ["circle", "sphere", "plane", "circle3d", "cylinder"])
def test_a_shape_is_found_in_any_attitude(shape):
    random, width = np.random.default_rng(7), 2 if shape == "circle" else 3
    free = [1, 1, shape not in ("circle", "cylinder")]  # of the centre
    upright = [Rotation.from_euler(axis, 90, degrees=True) for axis in "xyz"]
    for attitude in [Rotation.identity()] * 25 if width == 2 else [*upright, *Rotation.random(22, 1)]:
        points, radius = scanned(shape, random)
        points[:, :width] += random.normal(0, SIGMA, (len(points), width))

        def misfit(u, points=points):
            return distances(shape, points, u[:3] * free, u[3], u[4:] * (shape != "circle"))

        best = least_squares(misfit, [0, 0, 0, radius, 0, 0], "3-point", xtol=1e-14, ftol=1e-14, gtol=1e-14)
        model = tribrach.fit(shape, (attitude.apply(points) + GRID)[:, :width], sigma=SIGMA).model
        values = {output.name: output.value for output in model.outputs}
        sigmas = dict(zip(values, model.classical_sigmas, strict=True))
        assert model.adjustment.squares == close(2 * best.cost / SIGMA**2, 1e-5)
        if "radius" in values:
            assert values["radius"] == within(best.x[3], 0.003 * sigmas["radius"])
        centre, axis = (
            attitude.apply(best.x[:3] * free) + GRID,
            attitude.apply(Rotation.from_rotvec([*best.x[4:], 0]).apply([0, 0, 1])),
        )
        if "nx" in values:
            axis *= np.sign(axis[abs(axis).argmax()])
            assert [values[name] for name in ("nx", "ny", "nz")] == within(axis, 1e-5)
            assert values["tilt"] == within(np.arccos(axis[2]), 1e-5)
        centroid = attitude.apply(points.mean(axis=0)) + GRID
        along = axis * ((centroid - centre) @ axis)
        centre = {"plane": centroid - along, "cylinder": centre + along}.get(shape, centre)
        for name, expected in zip("xyz"[:width], centre, strict=False):
            assert values[name] == within(expected, 0.003 * sigmas[name] + 1e-6)


def test_a_whole_circle_has_the_textbook_sigmas():
    angles = np.arange(16) * np.pi / 8
    result = tribrach.fit("circle", GRID[:2] + 5 * np.column_stack([np.cos(angles), np.sin(angles)]), sigma="2 mm").run(
        50_000
    )
    for name, sigma in (("x", 0.002 * (2 / 16) ** 0.5), ("radius", 0.002 / 4)):
        assert result.outputs[name]["vpl1"]["sigma"] == close(sigma, 1e-6)
        assert result.outputs[name]["mc"]["sigma"] == close(sigma, 0.015)
    assert not warned(result, "first-order")


def test_three_points_give_their_circle_and_no_check():
    result = tribrach.fit("circle", [[0, 5], [4, 3], [-3, -4]]).run(1000)
    assert result.outputs["radius"]["value"] == close(5)
    assert warned(result, "unknown, not zero")
    assert warned(result, "no redundancy")


def test_a_blunder_is_named_and_can_be_switched_off():
    points, _ = scanned("cylinder", np.random.default_rng(3))
    points[4, :2] *= 1 + 0.03 / np.hypot(*points[4, :2])
    study = tribrach.fit("cylinder", points + GRID, sigma="2 mm")
    assert warned(study.run(1000), "Suspect point: '5'")
    assert not warned(study.replace({"points.enable": [k != 4 for k in range(len(points))]}).run(1000), "Suspect")


def test_points_that_cannot_hold_a_shape_are_refused_or_doubted():
    random, line = np.random.default_rng(1), np.outer(np.arange(12.0), [1, 2, 0.5]) + GRID
    for shape in ("circle3d", "plane", "cylinder", "sphere"):
        assert "straight line" in refusal(tribrach.fit(shape, line).run, 1000)
    assert "at least 5 points" in refusal(tribrach.fit, "cylinder", line[:4])
    assert "needs x, y, z" in refusal(tribrach.fit, "sphere", line[:, :2])
    result = tribrach.fit("plane", line + random.normal(0, SIGMA, line.shape), sigma=SIGMA).run(1000)
    assert warned(result, "hardly determines a plane")
