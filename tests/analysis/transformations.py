"""Simulated pairs of point sets, and a dense solution that shares no code with gama3."""

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation


def matrix_of(degrees):
    """Rx Ry Rz of three angles, or the plane rotation of one."""
    if np.size(degrees) == 3:
        return Rotation.from_euler("XYZ", degrees, degrees=True).as_matrix()
    return Rotation.from_euler("z", np.ravel(degrees)[0], degrees=True).as_matrix()[:2, :2]


def simulate(seed, count, size, noise=0.005, angles=None, scale=1.00002):
    """A source, a noisy target, and the true parameters."""
    chance = np.random.default_rng([seed, count, size])
    source = chance.uniform(-300, 300, (count, size)) * [1, 1, 0.3][:size] + [900, -400, 50][:size]
    if angles is None:
        angles = chance.uniform(-1, 1, 3) * (180, 80, 180)
        angles = angles if size == 3 else angles[:1]
    shift = chance.uniform(-5000, 5000, size)
    target = shift + scale * source @ matrix_of(angles).T + chance.normal(0, noise, source.shape)
    return source, target, np.concatenate([shift, np.ravel(angles), [scale - 1]])


def random_covariance(chance, size, stdev):
    root = chance.normal(size=(size, size + 2))
    return root @ root.T * stdev**2 / size


def dense(source, target, of_source, of_target, start, rigid=False):
    """Parameters, their covariance and chi-square, with the true source points as unknowns too.

    The covariances are of all points together. NaN in the target is not observed.
    """
    size, count = source.shape[1], len(start) - rigid
    seen = ~np.isnan(target.ravel())
    by_source = np.linalg.inv(np.linalg.cholesky(of_source))
    by_target = np.linalg.inv(np.linalg.cholesky(of_target[np.ix_(seen, seen)]))

    def residuals(change):
        p = start[:count] + change[:count]
        true = source + change[count:].reshape(source.shape)
        rotation = matrix_of(p[size : len(start) - 1])
        images = p[:size] + (1 if rigid else 1 + p[-1]) * true @ rotation.T
        return np.r_[by_source @ change[count:], by_target @ (images - target).ravel()[seen]]

    tight = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14}
    found = least_squares(
        residuals, np.zeros(count + source.size), "3-point", x_scale="jac", **tight
    )
    root = np.linalg.pinv(found.jac)
    return start[:count] + found.x[:count], (root @ root.T)[:count, :count], 2 * found.cost


def values_of(fit):
    return np.r_[fit.translation, fit.rotation, fit.scale][: len(fit.covariance)]


def points_of(fit):
    return np.array(list(fit.points.values()))


def says(fit, words):
    return any(words in warning for warning in fit.warnings)


def table(path, header, rows, above=""):
    """Write rows of a name and numbers, of which NaN is an empty cell."""
    lines = [
        ",".join([str(name), *("" if np.isnan(value) else f"{value:.11f}" for value in row)])
        for name, row in (rows.items() if isinstance(rows, dict) else enumerate(rows))
    ]
    path.write_text("\n".join(filter(None, [above, header, *lines])) + "\n")
    return path
