"""Each date's law of the loss beyond VaR, from which the ES tests simulate.

The excess over VaR is piecewise linear in the depth x = −ln(u/p), which is exponential. Its knots are the
forecast's deeper quantiles, its last piece runs on for ever, and it is scaled to have the mean ES − VaR.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, stdtrit

from tailcast.backtesting.record import DEEP_FRACTIONS
from tailcast.numerics.arrays import Floats, floats

_DEPTHS = -np.log(np.r_[1.0, DEEP_FRACTIONS])
#: Where each piece starts, and infinity.
KNOTS = np.r_[_DEPTHS[:-1], np.inf]
_DEGREES = 1 / np.linspace(1e-4, 1 / 3, 40)


@dataclass(frozen=True, eq=False)
class TailLaw:
    #: (n, pieces)
    slopes: Floats
    assumption: str | None


def tail_law(p: float, var: Floats, es: Floats, deep_var: Floats | None) -> TailLaw:
    """From the forecast's own quantiles, or without them from the Student tail that ES/VaR implies."""
    assumption = None
    if deep_var is None or not np.isfinite(deep_var).all():
        degrees = implied_degrees(p, var, es)
        quantiles = -stdtrit(degrees, p * np.exp(-_DEPTHS))[None, :]
        law = "normal" if degrees > 200 else f"Student t with {degrees:.1f} degrees of freedom"
        assumption = (
            f"No forecast law was given, so losses beyond VaR are taken to have the tail of a {law}, as the "
            "median ES/VaR implies, scaled to each date's VaR and ES."
        )
    else:
        quantiles = np.column_stack([var, deep_var])
    slopes = np.maximum(np.diff(quantiles, axis=1), 0.0) / np.diff(_DEPTHS)
    slopes[~slopes.any(axis=1)] = 1.0  # Quantiles with no spread have no shape to lend: exponential.
    means = (slopes * -np.diff(np.exp(-KNOTS))).sum(axis=1)
    return TailLaw(floats(slopes * (np.maximum(es - var, 0.0) / means)[:, None]), assumption)


def implied_degrees(p: float, var: Floats, es: Floats) -> float:
    """The ν, from 3 up, at which a centred Student t has the forecasts' median VaR/ES.

    At its quantile q, ES = f(q)(ν + q²)/(p(ν − 1)).
    """
    nu = _DEGREES
    quantile = -stdtrit(nu, p)
    log_density = -(nu + 1) / 2 * np.log1p(quantile**2 / nu) - 0.5 * np.log(nu) - betaln(0.5, nu / 2)
    shortfall = np.exp(log_density) * (nu + quantile**2) / (p * (nu - 1))
    return float(1 / np.interp(-np.median(var / es), -quantile / shortfall, 1 / nu))
