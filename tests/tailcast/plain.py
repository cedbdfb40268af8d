"""The one-series model written out slowly from its definition, as an oracle for the compiled one."""

import math
from dataclasses import replace

import numpy as np
from scipy import integrate, signal

from tailcast.distributions import DISTRIBUTIONS
from tailcast.models import registry
from tailcast.series.sample import Sample
from tailcast.volatility import VOLATILITIES

#: The volatilities that need nothing but returns.
FROM_RETURNS = [name for name in VOLATILITIES if name != "realized_garch"]
#: Typical values for returns in percent.
TRUE = {
    "garch": {"omega": 0.05, "alpha": 0.1, "beta": 0.85},
    "gjr": {"omega": 0.05, "alpha": 0.04, "gamma": 0.12, "beta": 0.85},
    "aparch": {"omega": 0.05, "alpha": 0.1, "gamma": 0.4, "beta": 0.86, "delta": 1.4},
    "fgarch": {"omega": 0.05, "alpha": 0.1, "gamma": 0.2, "beta": 0.82, "theta": 0.5, "delta": 1.6},
    "ngarch": {"omega": 0.05, "alpha": 0.08, "beta": 0.83, "theta": 0.7},
    "egarch": {"omega": 0.01, "alpha": 0.2, "gamma": -0.1, "beta": 0.95},
    "igarch": {"omega": 0.03, "alpha": 0.08},
    "cgarch": {"omega": 0.015, "alpha": 0.12, "beta": 0.6, "rho": 0.988, "phi": 0.04},
    "figarch": {"omega": 0.08, "phi": 0.15, "d": 0.4, "beta": 0.45},
    "ewma": {"lambda": 0.94},
    "constant": {"omega": 1.5},
}


def sample_of(returns, columns=None):
    """`columns` are regressors, by name."""
    regressors = {name: np.asarray(values) for name, values in (columns or {}).items()}
    return replace(Sample.of(np.asarray(returns)), regressors=regressors)


def fit(returns, columns=None, **spec):
    return registry.estimate(registry.parse_spec(spec), sample_of(returns, columns))


def summary(returns, columns=None, **spec):
    return fit(returns, columns, **spec).summary(sample_of(returns, columns))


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


class Variance:
    """`sigma` moves on with each residual. `start` is the mean squared residual, of the residuals `e`."""

    def __init__(self, volatility, p, mean_size, e):
        self.volatility, self.p, self.mean_size, start = volatility, p, mean_size, np.mean(e**2)
        self.sigma, self.trend, self.squares = math.sqrt(start), start, [start] * 1000
        if volatility == "figarch":
            fractional = np.cumprod([1, *((np.arange(1000) - p["d"]) / np.arange(1, 1001))])
            self.weights = -signal.lfilter([1, -p["phi"]], [1, -p["beta"]], fractional)[:0:-1]
        if volatility in ("cgarch", "figarch"):
            self.see(self.sigma)
        elif volatility != "egarch":
            delta = p.get("delta", 2.0)
            self.sigma = np.mean(next_volatility(volatility, p, self.sigma, e, 0) ** delta) ** (1 / delta)

    def see(self, e, drive=0.0):
        p, variance, last = self.p, self.sigma**2, self.trend
        if self.volatility == "cgarch":
            self.trend = p["omega"] + p["rho"] * last + p["phi"] * (e**2 - variance)
            self.sigma = math.sqrt(self.trend + p["alpha"] * (e**2 - last) + p["beta"] * (variance - last))
        elif self.volatility == "figarch":
            self.squares = [*self.squares[1:], e**2]
            self.sigma = math.sqrt(p["omega"] / (1 - p["beta"]) + self.weights @ self.squares)
        else:
            driven = p | {"omega": p["omega"] + drive} if drive else p
            self.sigma = next_volatility(self.volatility, driven, self.sigma, e, self.mean_size)


def _numbered(m, stem):
    return [value for name, value in m.items() if name.startswith(stem) and name[len(stem) :].isdigit()]


def _mean(m, past, residuals, before, sigma, premium):
    """`past` and `residuals` are oldest first, and `before` has the regressors' last values."""
    lags = sum(weight * past[-lag] for lag, weight in enumerate(_numbered(m, "ar"), 1))
    lags += sum(weight * residuals[-lag] for lag, weight in enumerate(_numbered(m, "ma"), 1))
    return m.get("mu", 0.0) + lags + _explained(m, before) + m.get("premium", 0.0) * sigma**premium


def _explained(p, before):
    return sum(p.get(f"regressor.{name}", 0.0) * value for name, value in before.items())


def filtered(returns, volatility, distribution, parameters, columns=None, premium=1, fitted=None):
    """The n + 1 means and volatilities, and the log-likelihood. The start rests on the first `fitted` rows."""
    m, p = group(parameters, "mean"), group(parameters, "volatility")
    shape, fitted = list(group(parameters, "distribution").values()), fitted or returns.size
    lagged = {name: [values[: fitted - 1].mean(), *values] for name, values in (columns or {}).items()}
    before = [{name: values[t] for name, values in lagged.items()} for t in range(returns.size + 1)]
    past, e = [returns[:fitted].mean()] * 30, [0.0] * 10
    for t in range(fitted):
        e.append(returns[t] - _mean(m, past, e, before[t], returns[:fitted].std(), premium))
        past.append(returns[t])
    mean_size = expectation(distribution, shape, abs) if volatility == "egarch" else 0
    centred = p | {"omega": p["omega"] + _explained(p, before[0])} if columns and "omega" in p else p
    variance = Variance(volatility, centred, mean_size, np.array(e[10:]))
    variance.p, past, e, means, sigmas = p, past[:30], e[:10], [], []
    for t in range(returns.size + 1):
        means.append(_mean(m, past, e, before[t], variance.sigma, premium))
        sigmas.append(variance.sigma)
        if t < returns.size:
            past.append(returns[t])
            e.append(returns[t] - means[-1])
            variance.see(e[-1], _explained(p, before[t + 1]))
    means, sigmas = np.array(means), np.array(sigmas)
    log_f = DISTRIBUTIONS[distribution].log_density(
        np.array([shape], dtype=float), (e[10:] / sigmas[:-1])[None]
    )
    return means, sigmas, log_f.sum() - np.log(sigmas[:-1]).sum()


def simulated(
    size,
    volatility="gjr",
    distribution="student",
    shape=(7.0,),
    seed=0,
    mu=0.05,
    ar=0.0,
    mean=None,
    columns=None,
    **changes,
):
    """`mean` has further parameters of the mean, and `columns` the regressors' `size` values."""
    m, p = {"mu": mu, "ar1": ar} | (mean or {}), TRUE[volatility] | changes
    z = DISTRIBUTIONS[distribution].sample(
        np.array(shape, dtype=float), np.random.default_rng(seed), size + 200
    )
    mean_size = expectation(distribution, shape, abs) if volatility == "egarch" else 0
    variance, returns, e, before = Variance(volatility, p, mean_size, np.ones(1)), [0.0] * 30, [0.0] * 10, {}
    variance.sigma = 1.0
    for t, draw in enumerate(z.tolist(), -200):
        returns.append(_mean(m, returns, e, before, variance.sigma, 1) + variance.sigma * draw)
        e.append(variance.sigma * draw)
        before = {name: values[t] for name, values in (columns or {}).items()}
        variance.see(e[-1], _explained(p, before))
    return np.array(returns[-size:])
