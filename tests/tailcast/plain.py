"""The one-series model written out slowly from its definition, as an oracle for the compiled one."""

import math

import numpy as np
from scipy import integrate

from tailcast.distributions import DISTRIBUTIONS
from tailcast.models import registry
from tailcast.series.sample import Sample

#: Typical values for returns in percent.
TRUE = {
    "garch": {"omega": 0.05, "alpha": 0.1, "beta": 0.85},
    "gjr": {"omega": 0.05, "alpha": 0.04, "gamma": 0.12, "beta": 0.85},
    "aparch": {"omega": 0.05, "alpha": 0.1, "gamma": 0.4, "beta": 0.86, "delta": 1.4},
    "fgarch": {"omega": 0.05, "alpha": 0.1, "gamma": 0.2, "beta": 0.82, "theta": 0.5, "delta": 1.6},
    "ngarch": {"omega": 0.05, "alpha": 0.08, "beta": 0.83, "theta": 0.7},
    "egarch": {"omega": 0.01, "alpha": 0.2, "gamma": -0.1, "beta": 0.95},
    "igarch": {"omega": 0.03, "alpha": 0.08},
    "ewma": {"lambda": 0.94},
    "constant": {"omega": 1.5},
}


def fit(returns, **spec):
    return registry.estimate(registry.parse_spec(spec), Sample.of(np.asarray(returns)))


def summary(returns, **spec):
    return fit(returns, **spec).summary(Sample.of(np.asarray(returns)))


def codes(result):
    return {warning.code for warning in result.warnings}


def group(parameters, prefix):
    return {name.partition(".")[2]: value for name, value in parameters.items() if name.startswith(prefix)}


def expectation(distribution, shape, function, kink=0.0):
    theta = np.array([shape], dtype=float)

    def integrand(z):
        return function(z) * math.exp(DISTRIBUTIONS[distribution].log_density(theta, np.array([[z]]))[0, 0])

    halves = ((-np.inf, kink), (kink, np.inf))
    return sum(integrate.quad(integrand, *half, epsabs=1e-11, limit=200)[0] for half in halves)


def next_volatility(volatility, p, sigma, e, mean_size):
    """Works on arrays too."""
    z = e / sigma
    if volatility == "egarch":
        news = p["alpha"] * (abs(z) - mean_size) + p["gamma"] * z
        return np.exp(0.5 * (p["omega"] + news + p["beta"] * np.log(sigma**2)))
    if volatility == "ewma":
        return np.sqrt((1 - p["lambda"]) * e**2 + p["lambda"] * sigma**2)
    if volatility == "igarch":
        return np.sqrt(p["omega"] + p["alpha"] * e**2 + (1 - p["alpha"]) * sigma**2)
    delta = p.get("delta", 2.0)
    return (p["omega"] + sigma**delta * (shock_term(volatility, p, z) + p.get("beta", 0.0))) ** (1 / delta)


def shock_term(volatility, p, z):
    if volatility == "gjr":
        return (p["alpha"] + p["gamma"] * (z < 0)) * z**2
    gap = z - p.get("theta", 0.0)
    return p.get("alpha", 0.0) * (abs(gap) - p.get("gamma", 0.0) * gap) ** p.get("delta", 2.0)


def filtered(returns, volatility, distribution, parameters):
    """The n + 1 means and volatilities, and the log-likelihood."""
    p, shape = group(parameters, "volatility"), list(group(parameters, "distribution").values())
    intercept, *ar = list(group(parameters, "mean").values()) or [0.0]
    past = [returns.mean()] * len(ar) + list(returns)
    means = np.array([intercept + np.dot(ar, past[t : t + len(ar)][::-1]) for t in range(returns.size + 1)])
    e, mean_size = (
        returns - means[:-1],
        expectation(distribution, shape, abs) if volatility == "egarch" else 0,
    )
    sigmas = [math.sqrt(np.mean(e**2))]
    if volatility != "egarch":
        delta = p.get("delta", 2.0)
        sigmas = [np.mean(next_volatility(volatility, p, sigmas[0], e, 0) ** delta) ** (1 / delta)]
    for shock in e:
        sigmas.append(next_volatility(volatility, p, sigmas[-1], shock, mean_size))
    sigmas = np.array(sigmas)
    log_f = DISTRIBUTIONS[distribution].log_density(np.array([shape], dtype=float), (e / sigmas[:-1])[None])
    return means, sigmas, log_f.sum() - np.log(sigmas[:-1]).sum()


def simulated(
    size, volatility="gjr", distribution="student", shape=(7.0,), seed=0, mu=0.05, ar=0.0, **changes
):
    p = TRUE[volatility] | changes
    z = DISTRIBUTIONS[distribution].sample(
        np.array(shape, dtype=float), np.random.default_rng(seed), size + 200
    )
    mean_size = expectation(distribution, shape, abs) if volatility == "egarch" else 0
    sigma, returns = 1.0, [0.0]
    for draw in z.tolist():
        returns.append(mu + ar * returns[-1] + sigma * draw)
        sigma = next_volatility(volatility, p, sigma, sigma * draw, mean_size)
    return np.array(returns[-size:])
