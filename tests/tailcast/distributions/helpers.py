"""Parameter cases for every registered distribution, and a plain quadrature to check them by."""

import itertools

import numpy as np
import pytest

from tailcast.distributions import DISTRIBUTIONS

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_EDGES = np.r_[-36:-18:2.0, -18:-9:0.125, -9:-5:0.01, -5:3:0.04, 3:10:0.25, 10:138.5:2.0]
_HALF_WIDTHS = np.diff(_EDGES)[:, None] / 2
_DISTANCES = np.exp(_EDGES[:-1, None] + _HALF_WIDTHS * (1 + _POINTS)).ravel()
_DISTANCE_WEIGHTS = (_HALF_WIDTHS * _WEIGHTS).ravel() * _DISTANCES


def inside(distribution, seed):
    """Parameters a random part of the way from the start to a bound, on the scale that is searched."""
    rng, values = np.random.default_rng(seed), []
    for parameter in distribution.parameters:
        power = -1 if parameter.reciprocal else 1
        start, bound = parameter.start**power, rng.choice([parameter.lower, parameter.upper]) ** power
        values.append((start + rng.uniform(0.1, 0.7) ** 2 * (bound - start)) ** power)
    return tuple(values)


def _cases():
    for name, distribution in DISTRIBUTIONS.items():
        start = tuple(parameter.start for parameter in distribution.parameters)
        corners = itertools.product(*[(each.lower, each.upper) for each in distribution.parameters])
        for theta in dict.fromkeys([start, inside(distribution, 1), inside(distribution, 2), *corners]):
            yield pytest.param(
                distribution, np.array(theta), id=f"{name}{[float(f'{v:.3g}') for v in theta]}"
            )


every_case = pytest.mark.parametrize(("distribution", "theta"), list(_cases()))
every_distribution = pytest.mark.parametrize("distribution", DISTRIBUTIONS.values(), ids=list(DISTRIBUTIONS))


def kernel_rows(distribution, theta, z):
    """ln f, its derivative in z, then its derivative in each parameter."""
    rows = np.empty((2 + len(theta), len(z)))
    distribution.density(np.array(theta, dtype=float), np.array(z), rows[0], rows[1], rows[2:])
    return rows


def centre(distribution, theta):
    rows = np.empty((2 + len(theta), 0))
    return distribution.density(theta, np.empty(0), rows[0], rows[1], rows[2:])


def moments_beyond(distribution, theta, point, way):
    """∫zᵏf for k = 0, 1, 2 from the point to way·∞: Gauss-Legendre in ln(distance), then a power-law rest."""
    split = centre(distribution, theta)
    if way * (split - point) > 0:
        whole = sum(moments_beyond(distribution, theta, split, each) for each in (-1, 1))
        return whole - moments_beyond(distribution, theta, point, -way)
    z = point + way * np.append(_DISTANCES, np.exp(_EDGES[-1]))
    log_f, d_z = kernel_rows(distribution, theta, z)[:2]
    powers = np.arange(3)
    terms = np.exp(log_f) * z ** powers[:, None]
    rest = terms[:, -1] * abs(z[-1]) / -(d_z[-1] * z[-1] + powers + 1) if terms[0, -1] > 0 else 0
    return terms[:, :-1] @ _DISTANCE_WEIGHTS + rest
