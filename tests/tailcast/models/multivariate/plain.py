"""Slow, plain versions of the recursions, and data made from known parameters."""

import numpy as np

CORRELATION = np.array([[1.0, 0.5, -0.2], [0.5, 1.0, 0.3], [-0.2, 0.3, 1.0]])


def unit_diagonal(matrix):
    scale = np.sqrt(np.diag(matrix))
    return matrix / np.outer(scale, scale)


def step(kind, alpha, beta, target, matrix, shock, gamma=0.0, falls=0.0):
    fall = np.minimum(shock, 0.0)
    news = shock * np.sqrt(np.diag(matrix)) if kind == "cdcc" else shock
    return (
        (1 - alpha - beta) * target
        + alpha * np.outer(news, news)
        + beta * matrix
        + gamma * (np.outer(fall, fall) - falls)
    )


def covariances(kind, alpha, beta, target, shocks, **asymmetry):
    """That of each of the shocks (dates, k), and of the next."""
    matrices = [target]
    for shock in shocks:
        matrices.append(step(kind, alpha, beta, target, matrices[-1], shock, **asymmetry))
    return np.array([matrix if kind == "bekk" else unit_diagonal(matrix) for matrix in matrices])


def simulate(kind, alpha, beta, target, count, draw, **asymmetry):
    """Shocks (dates, k), where `draw(covariance)` makes one."""
    matrix, shocks = target, []
    for _ in range(count):
        shocks.append(draw(matrix if kind == "bekk" else unit_diagonal(matrix)))
        matrix = step(kind, alpha, beta, target, matrix, shocks[-1], **asymmetry)
    return np.array(shocks)


def student_draw(rng, nu):
    def draw(covariance):
        normal = np.linalg.cholesky(covariance) @ rng.standard_normal(len(covariance))
        return normal * np.sqrt((nu - 2) / rng.chisquare(nu))

    return draw


def garch(shocks, omega=0.04, alpha=0.08, beta=0.88):
    """Returns with these shocks (dates, k) and GARCH variances."""
    variance, returns = np.full(shocks.shape[1], omega / (1 - alpha - beta)), np.empty(shocks.shape)
    for t, shock in enumerate(shocks):
        returns[t] = np.sqrt(variance) * shock
        variance = omega + alpha * returns[t] ** 2 + beta * variance
    return returns


def some_shocks(count=400, seed=0):
    """(3, dates), heavy-tailed, with moving correlations."""
    draw = student_draw(np.random.default_rng(seed), 7.0)
    return np.ascontiguousarray(simulate("cdcc", 0.04, 0.92, CORRELATION, count, draw).T)
