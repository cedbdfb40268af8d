"""Krause and Paolella's estimator, with the weights of Braione and Scholtes (2016), appendix D.

Their ω = 0.01 and α = 0.05 belong to a noncentral t that is not standardised. Ours is, so both are multiplied by
that law's variance at their estimates (Table 2). Their ω is in percent², so it is kept as a share of the variance
of their returns.
"""

from typing import Any

import numpy as np

from tailcast.numerics.arrays import Floats
from tailcast.specs.base import Notice
from tailcast.specs.models import UnivariateSpec

_OMEGA, _ALPHA, _TRIMMED = 0.01, 0.05, 0.025
_OTHERS = {
    "garch": {"volatility.beta": 0.9},
    "aparch": {"volatility.beta": 0.9, "volatility.gamma": 0.4, "volatility.delta": 2.0},
}
_LAW_VARIANCE = {"garch": 1.628, "aparch": 1.401}
_RETURNS_VARIANCE = 1.644


def preset_of(spec: UnivariateSpec, returns: Floats) -> dict[str, float]:
    """What the estimator sets. Their ω suits only their weights: with others it is left to targeting."""
    if spec.estimator != "fast":
        return {}
    factor = _LAW_VARIANCE[spec.volatility]
    preset = _OTHERS[spec.volatility] | {"volatility.alpha": _ALPHA * factor}
    if not spec.variance_targeting and not preset.keys() & spec.fixed.keys():
        preset["volatility.omega"] = _OMEGA * factor * float(returns.var()) / _RETURNS_VARIANCE
    if spec.mean != "zero":
        cut = int(_TRIMMED * returns.size)
        preset["mean.mu"] = float(np.sort(returns)[cut : returns.size - cut].mean())
    return preset


def unscaled_preset(spec: UnivariateSpec, state: dict[str, Any]) -> dict[str, float]:
    """That of a fit in format 1, which took their α as it stands and targeted ω."""
    if spec.estimator != "fast":
        return {}
    location = {} if spec.mean == "zero" else {"mean.mu": state["coordinates"]["mean.mu"] * state["scale"]}
    return _OTHERS[spec.volatility] | {"volatility.alpha": _ALPHA} | location


def preset_warnings(spec: UnivariateSpec, preset: dict[str, float]) -> list[Notice]:
    if not preset or "volatility.alpha" in spec.fixed:
        return []
    alpha = preset["volatility.alpha"]
    if alpha == _ALPHA:
        message = f"This stored fit holds alpha at {alpha}, which reacts too slowly to a shock. Fit it again."
        return [Notice(code="preset_volatility", message=message, severity="caution")]
    message = (
        f"The fast estimator does not estimate volatility: it holds alpha at {alpha:.3f}, which suits daily "
        "returns of shares. For other data use estimator likelihood, or fix volatility.alpha yourself."
    )
    return [Notice(code="preset_volatility", message=message, severity="info")]
