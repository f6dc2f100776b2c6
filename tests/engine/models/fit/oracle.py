"""Simulated points, and solvers that share no code with the product."""

import numpy as np
from scipy import linalg, optimize

import tribrach

GON = np.pi / 200
NAMES = {
    "line": ["intercept", "slope"],
    "polynomial": ["b0", "b1", "b2"],
    "linear": ["b0", "b1", "b2"],
    "rigid": ["tx", "ty", "rotation"],
    "similarity": ["a", "b", "tx", "ty"],
    "affine": ["a11", "a12", "a21", "a22", "tx", "ty"],
    "helmert3d": ["tx", "ty", "tz", "rx", "ry", "rz", "scale"],
}
TRUE = {
    "line": [2.0, -0.7],
    "polynomial": [1.0, 0.5, 0.02],
    "linear": [3.0, 0.4, -1.2],
    "rigid": [40.0, -25.0, 2.4],
    "similarity": [-1.1, 0.6, 40.0, -25.0],
    "affine": [1.2, 0.3, -0.5, 0.8, 40.0, -25.0],
    "helmert3d": [40.0, -25.0, 12.0, 2.0, -0.8, -2.7, 1.3],
}
SOURCES = {"line": 1, "polynomial": 1, "helmert3d": 3}


def rotation(rx, ry, rz):
    c, s = np.cos, np.sin
    about_x = np.array([[1, 0, 0], [0, c(rx), -s(rx)], [0, s(rx), c(rx)]])
    about_y = np.array([[c(ry), 0, s(ry)], [0, 1, 0], [-s(ry), 0, c(ry)]])
    return np.array([[c(rz), -s(rz), 0], [s(rz), c(rz), 0], [0, 0, 1]]) @ about_y @ about_x


def apply(model, p, x):
    """The targets, with a row for each point."""
    if model in ("line", "polynomial"):
        return sum(b * x**k for k, b in enumerate(p))
    if model == "linear":
        return p[0] + x @ np.array(p[1:])[:, None]
    if model == "helmert3d":
        return np.array(p[:3]) + p[6] * x @ rotation(*p[3:6]).T
    if model == "rigid":
        p = [np.cos(p[2]), np.sin(p[2]), p[0], p[1]]
    if model != "affine":
        p = [p[0], p[1], -p[1], p[0], p[2], p[3]]
    return x @ np.array([p[0:2], p[2:4]]).T + np.array(p[4:])


def simulated(model, correlated="no", count=8, sigma=0.2, seed=0):
    """Source, target and each frame's covariance; `correlated` is "no", "within" a point or "between" points."""
    rng = np.random.default_rng(seed)
    source = rng.uniform(-10, 10, (count, SOURCES.get(model, 2))) + 5
    frames, covariances = [source, apply(model, TRUE[model], source)], []
    for frame in frames:
        size, axes = frame.size, frame.shape[1]
        mask = {"no": np.eye(size), "within": np.kron(np.eye(count), np.ones((axes, axes))), "between": 1}[correlated]
        root = sigma * (np.diag(rng.uniform(0.5, 1.5, size)) + 0.15 * mask * rng.normal(size=(size, size)))
        covariances.append(root @ root.T)
        frame += (root @ rng.normal(size=size)).reshape(frame.shape)
    return *frames, *covariances


def study_of(model, data, **options):
    source, target, of_source, of_target = data
    return tribrach.fit(model, source, target, covariance_source=of_source, covariance_target=of_target, **options)


def derivative(function, at):
    """By complex steps, which are exact."""
    return np.array([function(at + 1e-30j * step).imag * 1e30 for step in np.eye(len(at))]).T


def solve(model, method, source, target, of_source, of_target, start=None):
    """The parameters, vᵀΣ⁻¹v and the inverse normal matrix."""
    p, shape = np.array(TRUE[model] if start is None else start, float), source.shape
    count = len(p)
    if method == "wtls":  # with the true source coordinates as further unknowns
        whiten = np.linalg.inv(np.linalg.cholesky(linalg.block_diag(of_source, of_target)))

        def residuals(u):
            x = u[count:].reshape(shape)
            return whiten @ np.concatenate([(source - x).ravel(), (target - apply(model, u[:count], x)).ravel()])

        u = np.concatenate([p, source.ravel()])
        for _ in range(200):
            jacobian = derivative(residuals, u)
            step = np.linalg.lstsq(jacobian, -residuals(u))[0]
            u += step
            if np.linalg.norm(jacobian @ step) < 1e-10:
                return u[:count], residuals(u) @ residuals(u), np.linalg.inv(jacobian.T @ jacobian)[:count, :count]
    for _ in range(200):
        design = derivative(lambda p: apply(model, p, source).ravel(), p)
        slopes = derivative(lambda x, p=p: apply(model, p, x.reshape(shape)).ravel(), source.ravel())
        weights = np.linalg.inv(of_target + (method == "approx") * slopes @ of_source @ slopes.T)
        misclosure, normal = (target - apply(model, p, source)).ravel(), design.T @ weights @ design
        step = np.linalg.solve(normal, design.T @ weights @ misclosure)
        p = p + step
        if step @ normal @ step < 1e-20:
            return p, misclosure @ weights @ misclosure, np.linalg.inv(normal)
    raise AssertionError("the oracle does not converge")


def least_absolute_sum(model, p, source, target, sigmas):
    """The sum at `p`, and the least that HiGHS finds for the equations linearised there."""
    design = derivative(lambda p: apply(model, p, source).ravel(), p) / sigmas[:, None]
    misclosure = (target - apply(model, p, source)).ravel() / sigmas
    rows, columns = design.shape
    found = optimize.linprog(
        np.r_[np.zeros(columns), np.ones(2 * rows)],
        A_eq=np.hstack([design, np.eye(rows), -np.eye(rows)]),
        b_eq=misclosure,
        bounds=[(None, None)] * columns + [(0, None)] * 2 * rows,
    )
    return np.abs(misclosure).sum(), found.fun


def rows_of(study, model):
    names = [output.name for output in study.model.outputs]
    return [names.index(name) for name in NAMES[model]]


def values_of(study, model):
    """In SI units."""
    return np.array([study.model.outputs[row].value for row in rows_of(study, model)])
