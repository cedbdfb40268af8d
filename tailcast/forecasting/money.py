"""VaR and ES in money."""

import numpy as np

from tailcast.numerics.arrays import Floats
from tailcast.predictive.base import Predictive
from tailcast.series.sample import Convention

# Gauss-Legendre in t for the tail probability p t⁴, which smooths the quantile function's pole.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_FRACTIONS = (0.5 + 0.5 * _NODES) ** 4
_SHARES = 2.0 * _WEIGHTS * (0.5 + 0.5 * _NODES) ** 3


def amounts(
    law: Predictive, p: Floats, upper: bool, var: Floats, es: Floats, convention: Convention, value: float
) -> dict[str, Floats]:
    """value × the loss. A log loss L costs 1 − exp(−L) of a long position, and exp(L) − 1 of a short one."""
    var, es = var / convention.one, es / convention.one
    if convention.return_type == "log":
        with np.errstate(over="ignore"):
            if upper:
                var, es = np.expm1(var), np.expm1(es)
            else:
                # The mean of L is known exactly; only what the curvature takes off it needs the quadrature.
                tail = law.quantile(np.outer(p, _FRACTIONS).ravel()).reshape(p.size, -1) / convention.one
                var, es = -np.expm1(-var), es - (np.expm1(tail) - tail) @ _SHARES
    return {"var_amount": value * var, "es_amount": value * es}
