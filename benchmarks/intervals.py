"""How often the 90% bootstrap intervals hold the true one-day 99% VaR and ES, on simulated GJR returns."""

import sys

import numpy as np
from scipy import stats

import tailcast

OMEGA, ALPHA, GAMMA, BETA, NU = 2e-6, 0.03, 0.1, 0.9, 7.0
LEVEL, BURN_IN = 0.99, 500
GJR = {"volatility": "gjr", "distribution": "student"}
#: Name: model, and rows.
STUDIES = {
    "gjr, 500": (GJR, 500),
    "gjr, 1000": (GJR, 1000),
    "gjr with evt, 1000": (GJR | {"tail": "evt"}, 1000),
    "auto, 1000": ({"type": "auto"}, 1000),
}


def simulated(rows, seed):
    """The returns, and the next day's true VaR and ES."""
    unit = np.sqrt((NU - 2) / NU)
    variance, returns = OMEGA / (1 - ALPHA - GAMMA / 2 - BETA), []
    for shock in unit * np.random.default_rng(seed).standard_t(NU, BURN_IN + rows):
        returns.append(np.sqrt(variance) * shock)
        variance = OMEGA + (ALPHA + GAMMA * (shock < 0)) * returns[-1] ** 2 + BETA * variance
    q = stats.t.ppf(LEVEL, NU)
    es = stats.t.pdf(q, NU) * (NU + q * q) / (NU - 1) / (1 - LEVEL)
    return np.array(returns[BURN_IN:]), np.sqrt(variance) * unit * np.array([q, es])


def coverage(model, rows, samples, resamples=50):
    """For VaR and for ES: the share of intervals that hold the truth, and their median width over it."""
    inside, widths = [], []
    for seed in range(1000, 1000 + samples):
        returns, truth = simulated(rows, seed)
        sent = {"levels": [LEVEL], "intervals": {"resamples": resamples}, "seed": seed, "progress": False}
        (risk,) = tailcast.forecast(returns=returns, model=model, **sent).result["risk"]
        low, high = np.array([risk["var_interval"], risk["es_interval"]]).T
        inside.append((low <= truth) & (truth <= high))
        widths.append((high - low) / truth)
    return np.mean(inside, axis=0), np.median(widths, axis=0)


if __name__ == "__main__":
    print("| Model, rows | VaR covered | ES covered | VaR's width | ES's width |\n|---|---|---|---|---|")
    for name, (model, rows) in STUDIES.items():
        shares = np.concatenate(coverage(model, rows, int(sys.argv[1]) if sys.argv[1:] else 100))
        print(f"| {name} | " + " | ".join(f"{share:.0%}" for share in shares) + " |", flush=True)
