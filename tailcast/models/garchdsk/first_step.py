"""The first step of estimation, the mean by least squares, and the standard errors of both steps."""

import numpy as np

from tailcast.errors import FitError
from tailcast.likelihood.mean import regressors
from tailcast.models.garchdsk.parameters import KURTOSIS, SKEWNESS, VOLATILITY, mean_table
from tailcast.models.garchdsk.search import Likelihood
from tailcast.numerics.arrays import Bools, Floats
from tailcast.optimiser.standard_errors import standard_errors
from tailcast.specs.models import GarchDskSpec

# In standard errors: wide, because the clipping of the local moments leaves kinks.
_MEAN_STEP = 1.0


def _free(spec: GarchDskSpec) -> Bools:
    return np.array([parameter.name not in spec.fixed for parameter in mean_table(spec)], dtype=bool)


def _design(spec: GarchDskSpec, returns: Floats, presample: float) -> Floats:
    return regressors(returns, spec.mean, spec.ar_order, presample)[:, :-1]


def least_squares(spec: GarchDskSpec, returns: Floats, presample: float) -> Floats:
    """The mean's coefficients, in the data's unit."""
    design, free = _design(spec, returns, presample), _free(spec)
    coefficients = np.array([spec.fixed.get(parameter.name, 0.0) for parameter in mean_table(spec)])
    if free.any():
        lengths = np.maximum(np.linalg.norm(design[free], axis=1), 1e-300)
        solved, _, rank, _ = np.linalg.lstsq(design[free].T / lengths, returns - coefficients @ design, 1e-9)
        if rank < lengths.size:
            message = "The returns repeat a pattern that leaves the ar mean undetermined. Use fewer lags."
            raise FitError("no_variation", message, ("data",))
        coefficients[free] = solved / lengths
    return coefficients


def two_step_errors(
    spec: GarchDskSpec, likelihood: Likelihood, x: Floats, returns: Floats, presample: float, scale: float
) -> Floats:
    """The three standard errors of the mean's coefficients, then of theta, in the data's unit.

    The mean's are those of least squares: classical, outer-product and White's. theta's first two take the
    mean as known. Its sandwich allows for the first step (Newey and McFadden, 1994, section 6): each score
    gains the shift in the gradient that its observation causes through the mean.
    """
    e, box, free = likelihood.e, likelihood.box, _free(spec)
    (theta, jacobian), scores = box.theta(x), likelihood.scores(x)
    # Where S̄ is clipped depends on r, so with a moving ν the likelihood has kinks in r's parameters.
    rough = (np.arange(x.size) >= KURTOSIS) & (theta[SKEWNESS + 1] > 0)

    def errors_from(scores: Floats) -> Floats:
        return standard_errors(likelihood.objective, scores, x, box.lower, box.upper, jacobian, rough=rough)

    errors = errors_from(scores)
    of_mean = np.full((free.size, 3), np.nan)
    if free.any():
        # Orthonormal regressors, so that a step of 1 in a coefficient is one standard error.
        basis, triangle = np.linalg.qr(_design(spec, returns, presample)[free].T)
        influence, unbounded = basis.T * e, np.full(len(triangle), 1e9)
        of_mean[free] = standard_errors(
            lambda shift: (0.0, influence.sum(axis=1) - shift),
            influence,
            np.zeros(len(triangle)),
            -unbounded,
            unbounded,
            scale * np.linalg.inv(triangle),
        )
        for column, pull in zip(basis.T, influence, strict=True):
            up, down = (
                Likelihood(spec, e - s * column, box).objective(x)[1] for s in (_MEAN_STEP, -_MEAN_STEP)
            )
            scores += np.outer((up - down) / (2.0 * _MEAN_STEP), pull - pull.mean())
        errors[:, 2] = errors_from(scores)[:, 2]
    errors[VOLATILITY] *= scale * scale
    return np.vstack([of_mean, errors])
