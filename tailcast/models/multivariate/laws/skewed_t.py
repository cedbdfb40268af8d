"""Demarta and McNeil's skewed t, η = λW + √W Y with W = ν/χ² and Y ~ N(0, Σ), each column standardised.

Σ has a unit diagonal, so η has mean κλ and variances s² = κ + cλ², for κ = ν/(ν − 2) and c = 2κ²/(ν − 4).
The shocks x = (η − κλ)/s have correlation R, and so κΣ = ss′ ∘ R − cλλ′ (Fortin, Simonato and Dionne, B).
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from tailcast.distributions import DISTRIBUTIONS
from tailcast.distributions.base import Distribution
from tailcast.distributions.gh_skew_t import log_bessel
from tailcast.distributions.student import NU
from tailcast.models.multivariate.dependence import stacks
from tailcast.models.multivariate.dependence.covariances import Covariances
from tailcast.models.multivariate.dependence.forms import Filtered
from tailcast.models.multivariate.laws.base import CopulaLaw
from tailcast.models.multivariate.scenarios.draws import Draws
from tailcast.numerics.arrays import Floats, floats
from tailcast.numerics.compiled import F1, F2, F, kernel
from tailcast.numerics.parameter import Parameter
from tailcast.specs.base import Notice

#: Where R leaves no valid Σ, the term cλλ′ is cut to this share of the most that R allows.
#: The likelihood has spikes where Σ turns singular, so the search is also charged for going beyond it.
_ROOM = 0.9


@kernel(F2(F, F1))
def _bessel_rows(order: float, log_y: Floats) -> Floats:
    return log_bessel(order, 1.0, log_y)


def _terms(nu: float, k: int, q: Floats, n: Floats) -> tuple[Floats, ...]:
    """ln f(η) + ½ ln |Σ| − η′Σ⁻¹λ, and its derivatives in q = η′Σ⁻¹η, n = λ′Σ⁻¹λ and ν.

    It is Student's density times B(y) = 2(y/2)^μ K_μ(y)/Γ(μ), for μ = (ν + k)/2 and y² = (ν + q) n.
    """
    order, y = 0.5 * (nu + k), np.sqrt(np.maximum((nu + q) * n, 1e-12))
    shifted, stretched, by_order = _bessel_rows(order, floats(np.log(y)))
    by_square, log_base = 0.5 * (stretched / y - 1.0) / y, np.log1p(q / nu)
    constant = math.lgamma(order) - math.lgamma(0.5 * nu) - 0.5 * k * math.log(math.pi * nu)
    by_q = by_square * n - order / (nu + q)
    by_nu = 0.5 * (special.psi(order) - special.psi(0.5 * nu) - log_base + by_order + 1.0) + by_q
    return constant - order * log_base + shifted - y, by_q, by_square * (nu + q), by_nu


def _moments(theta: Floats) -> tuple[float, Floats, float, float, Floats]:
    """ν, λ, κ, c and s; λ and s as columns."""
    nu, skew = theta[0], theta[1:, None]
    kappa = nu / (nu - 2.0)
    c = 2.0 * kappa * kappa / (nu - 4.0)
    return nu, skew, kappa, c, np.sqrt(kappa + c * skew * skew)


class SkewedT(CopulaLaw):
    shared = (replace(NU, lower=4.1),)
    per_column = Parameter("lambda", "Skewness, one for each column: below 0, joint falls.", -2.0, 2.0, 0.0)
    needs_cholesky = True

    def margins(self, theta: Floats) -> tuple[Distribution, Floats]:
        nu, skew = theta[0], theta[1:]
        return DISTRIBUTIONS["gh_skew_t"], np.column_stack([skew * math.sqrt(nu), np.full(skew.size, nu)])

    def _factor(self, theta: Floats, matrices: Floats) -> tuple[Floats, bool]:
        """The Cholesky factors of Σ, and whether any Σ had to be mended."""
        _, skew, kappa, c, s = _moments(theta)
        covariance, skewed = (s * s.T)[:, :, None] * matrices, (c * skew * skew.T)[:, :, None]
        lower = stacks.cholesky((covariance - skewed) / kappa)
        invalid = ~np.isfinite(lower[-1, -1])
        if invalid.any():
            white = stacks.whiten(stacks.cholesky(covariance[:, :, invalid]), np.tile(skew, invalid.sum()))
            mended = covariance[:, :, invalid] - skewed * _ROOM / (c * stacks.dots(white, white))
            lower[:, :, invalid] = stacks.cholesky(stacks.normalised(mended))
        return lower, bool(invalid.any())

    def warnings(self, theta: Floats, matrices: Floats) -> list[Notice]:
        message = (
            "The forecast correlations are too extreme for the skewed-t copula's skewness, and were moved to "
            "ones that it can have. Estimate again on the latest data, or use the Student copula."
        )
        return (
            [Notice(code="correlation_adjusted", message=message)] if self._factor(theta, matrices)[1] else []
        )

    def log_density(self, theta: Floats, matrices: Floats, shocks: Floats) -> Floats:
        (nu, skew, kappa, _, s), lower = _moments(theta), self._factor(theta, matrices)[0]
        white = stacks.whiten(lower, s * shocks + kappa * skew)
        lean = stacks.whiten(lower, np.tile(skew, shocks.shape[1]))
        value = _terms(nu, len(s), stacks.dots(white, white), stacks.dots(lean, lean))[0]
        return value + stacks.dots(white, lean) + np.log(s).sum() - 0.5 * stacks.log_determinant(lower)

    def terms(self, theta: Floats, filtered: Filtered) -> tuple[Floats, Floats]:
        """Forms in Σ⁻¹ follow from those of x and λ/s in R⁻¹, by Sherman and Morrison's formula."""
        nu, skew, kappa, c, s = _moments(theta)
        k, ones = len(s), np.ones(filtered.shocks.shape)
        kappa_slope = -2.0 / (nu - 2.0) ** 2
        c_slope = c * (2.0 * kappa_slope / kappa - 1.0 / (nu - 4.0))
        lean_moves = -0.5 * skew * (kappa_slope + c_slope * skew * skew) / s**3, kappa / s**3
        moves = [np.stack([move, ones * lean]) for move, lean in zip(filtered.moves, lean_moves, strict=True)]
        forms = filtered.forms_with([filtered.shocks, ones * skew / s], moves, by_column=True)
        (xx, xl), (_, ll) = forms.gram
        gain = np.where(c * ll < 1.0, 1.0 / (1.0 - c * ll), np.nan)
        cross = xl + kappa * ll
        q = kappa * (xx + kappa * (xl + cross) + c * gain * cross * cross)
        m, n = kappa * gain * cross, kappa * gain * ll
        value, by_q, by_n, by_nu = _terms(nu, k, q, n)

        by_cross = kappa * gain * (2.0 * by_q * c * cross + 1.0)
        beyond = np.maximum((1.0 - _ROOM) * gain - 1.0, 0.0)
        by_gain = kappa * (by_q * c * cross * cross + cross + by_n * ll) + 0.5 / gain
        by_gain -= 3.0 * (1.0 - _ROOM) * beyond**2
        by_xl = kappa * kappa * by_q + 0.5 * by_cross
        by_ll = kappa * (kappa * kappa * by_q + by_cross + by_n * gain) + by_gain * c * gain * gain
        by_c = by_q * m * cross + by_gain * ll * gain * gain
        by_kappa = (by_q * q + m + by_n * n + 0.5 * k) / kappa + 2.0 * kappa * by_q * cross + by_cross * ll
        scores = forms.scores(np.array([[kappa * by_q, by_xl], [by_xl, by_ll]]))
        by_nu = by_nu + by_kappa * kappa_slope + by_c * c_slope + scores[-2].sum(axis=0)
        value = value + m + 0.5 * (np.log(gain) + k * math.log(kappa) - forms.log_determinant)
        return value - beyond**3, np.vstack([scores[:-2].sum(axis=1), by_nu, scores[-1]])

    def draw(self, theta: Floats, covariances: Covariances, draws: Draws) -> Floats:
        """κΣ is R − cλλ′/ss′, scaled by s."""
        nu, skew, kappa, c, s = _moments(theta)
        mixing, normal = 0.5 * nu / draws.gamma(0.5 * nu), draws.normal(len(s))
        gaussian = s / math.sqrt(kappa) * covariances.cholesky_times(normal, less=math.sqrt(c) * skew / s)
        if (invalid := np.flatnonzero(~np.isfinite(gaussian[-1]))).size:
            gaussian[:, invalid] = stacks.times(
                self._factor(theta, covariances.stack(invalid))[0], normal[:, invalid]
            )
        return (skew * (mixing - kappa) + np.sqrt(mixing) * gaussian) / s
