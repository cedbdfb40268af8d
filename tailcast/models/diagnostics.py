"""Tests of a fit's standardised residuals."""

import math

import numpy as np
from scipy import special

from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import F1, VOID, kernel
from tailcast.numerics.statistics import distance_from_uniform, newey_west_lags
from tailcast.specs.base import Notice, Severity
from tailcast.specs.fits import Diagnostic

_LAGS = 10
_ARCH_LAGS = 5
_WARN_BELOW = 0.01
# Jarque-Bera and Bai-Ng describe the data: a good model with a skewed, fat-tailed law rejects them too.
_FAULTS = {
    "ljung_box": "autocorrelation is left (try an ar mean)",
    "ljung_box_squared": "volatility clustering is left (try another volatility)",
    "arch_lm": "ARCH effects are left (try another volatility)",
    "sign_bias": "rises and falls move volatility otherwise than modelled (try aparch or fgarch)",
    "kolmogorov_smirnov": "the distribution does not fit (try another, or an empirical tail)",
}
#: The others are about the mean, or about a response to the last sign, and seldom move VaR much.
BEARING_ON_RISK = ("ljung_box_squared", "arch_lm", "kolmogorov_smirnov")
_NO_VARIATION = Diagnostic(reason="The residuals vary too little for this test.")


def diagnose(returns: Floats, z: Floats, pit: Floats) -> tuple[dict[str, Diagnostic], list[Notice]]:
    tests = {
        "ljung_box": ljung_box(z),
        "ljung_box_squared": ljung_box(z * z),
        "arch_lm": arch_lm(z),
        "sign_bias": sign_bias(z),
        "jarque_bera": jarque_bera(z),
        "kolmogorov_smirnov": kolmogorov_smirnov(pit),
        "bai_ng_returns": bai_ng(returns),
        "bai_ng_residuals": bai_ng(z),
    }
    failed = {
        name: f"{name}, p = {p_value:.1g}: {fault}"
        for name, fault in _FAULTS.items()
        if (p_value := tests[name].p_value) is not None and p_value < _WARN_BELOW
    }
    message = f"The residuals fail at the 1% level: {'; '.join(failed.values())}."
    severity: Severity = "info" if failed.keys().isdisjoint(BEARING_ON_RISK) else "caution"
    return tests, [Notice(code="failed_diagnostics", message=message, severity=severity)] if failed else []


def ljung_box(x: Floats) -> Diagnostic:
    """n(n + 2) Σ ρₖ²/(n − k) over 10 lags, χ²(10) (Ljung and Box, 1978)."""
    covariances = _autocovariances(x, _LAGS)
    if not covariances[0] > 1e-20:
        return _NO_VARIATION
    terms = (covariances[1:] / covariances[0]) ** 2 / (x.size - np.arange(1, _LAGS + 1))
    return _chi_squared(x.size * (x.size + 2.0) * terms.sum(), _LAGS)


def arch_lm(z: Floats) -> Diagnostic:
    """nR² of z² on 5 of its lags, χ²(5) (Engle, 1982)."""
    squares = z * z
    lags = [squares[_ARCH_LAGS - lag : -lag] for lag in range(1, _ARCH_LAGS + 1)]
    return _explained(squares[_ARCH_LAGS:], lags)


def sign_bias(z: Floats) -> Diagnostic:
    """nR² of z² on the last z's sign, negative part and positive part, χ²(3) (Engle and Ng, 1993)."""
    last = z[:-1]
    return _explained(z[1:] ** 2, [1.0 * (last < 0), np.minimum(last, 0.0), np.maximum(last, 0.0)])


def jarque_bera(z: Floats) -> Diagnostic:
    """n(S²/6 + (K − 3)²/24), χ²(2) (Jarque and Bera, 1980)."""
    u = _standardised(z)
    squares = u * u
    skewness, kurtosis = squares @ u / u.size, squares @ squares / u.size
    return _chi_squared(u.size * float(skewness**2 / 6.0 + (kurtosis - 3.0) ** 2 / 24.0), 2)


def kolmogorov_smirnov(pit: Floats) -> Diagnostic:
    """sup |Fₙ(u) − u|, with the p-value of Stephens (1970). Lenient, since the parameters were fitted."""
    distance, root = distance_from_uniform(pit), math.sqrt(pit.size)
    return Diagnostic(statistic=distance, p_value=special.kolmogorov(distance * (root + 0.12 + 0.11 / root)))


def bai_ng(x: Floats) -> Diagnostic:
    """√n μ₃/s, standard normal under symmetry (Bai and Ng, 2005).

    s² is the Bartlett long-run variance of u³ − 3u for standardised u, with ⌊4(n/100)^(2/9)⌋ lags.
    """
    u = _standardised(x)
    cubes, lags = u * u * u, newey_west_lags(x.size)
    covariances = _autocovariances(cubes - 3.0 * u, lags)
    variance = 2.0 * covariances @ (1.0 - np.arange(lags + 1) / (lags + 1)) - covariances[0]
    if not variance > 1e-20:
        return _NO_VARIATION
    statistic = cubes.mean() * math.sqrt(x.size / variance)
    return Diagnostic(statistic=statistic, p_value=2.0 * special.ndtr(-abs(statistic)))


def _standardised(x: Floats) -> Floats:
    centred = x - x.sum() / x.size
    return centred / np.sqrt(centred @ centred / x.size)


def _autocovariances(x: Floats, lags: int) -> Floats:
    covariances = np.empty(lags + 1)
    _lagged_products(x - x.sum() / x.size, covariances)
    return covariances


@kernel(VOID(F1, F1))
def _lagged_products(x: Floats, means: Floats) -> None:
    for lag in range(means.size):
        later, total = x[lag:], 0.0
        for t in range(later.size):
            total += later[t] * x[t]
        means[lag] = total / x.size


def _explained(target: Floats, regressors: list[Floats]) -> Diagnostic:
    rows = np.array([target, *regressors])
    rows -= rows.mean(axis=1, keepdims=True)
    products = rows @ rows.T
    if not products[0, 0] > 1e-20:
        return _NO_VARIATION
    slopes = np.linalg.lstsq(products[1:, 1:], products[0, 1:])[0]
    return _chi_squared(target.size * max(slopes @ products[0, 1:], 0.0) / products[0, 0], len(regressors))


def _chi_squared(statistic: float, freedom: int) -> Diagnostic:
    return Diagnostic(statistic=statistic, p_value=special.chdtrc(freedom, statistic))
