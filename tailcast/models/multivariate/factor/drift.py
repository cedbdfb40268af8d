"""How far the stocks' loadings have moved from their estimates, by regressing the latest residuals again.

A loading that has doubled leaves residuals that move with the factor. Drawing the two apart would miss
that covariance, which is up to half of the stock's variance.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailcast.numerics.arrays import Floats

_BLOCK = 64


@dataclass(frozen=True, eq=False)
class Drift:
    """Before row t it is (Fₜ + anchor F₀)⁻¹Cₜ.

    Fₜ and Cₜ are exponential averages of ff′ and fe′. They start at F₀, the estimation sample's mean of ff′,
    and at 0. The anchor holds a loading near its estimate while the factors are calm.
    """

    #: (rows, factors) and (rows, stocks), of which the first `observations` were estimated on.
    factors: Floats
    residuals: Floats
    observations: int
    decay: float
    anchor: float

    @cached_property
    def _whitening(self) -> Floats:
        """It makes F₀ the identity, so that the factors' units do not matter."""
        estimated = self.factors[: self.observations]
        return np.linalg.inv(np.linalg.cholesky(estimated.T @ estimated / self.observations)).T

    @cached_property
    def _white(self) -> Floats:
        return self.factors @ self._whitening

    def before(self, row: int, weights: Floats | None = None) -> Floats:
        """(factors, stocks), or (factors,) for a portfolio."""
        # Older rows weigh less than rounding.
        first = max(row - int(np.log(1e-16) / np.log(self.decay)), 0)
        white, residuals = self._white[first:row], self.residuals[first:row]
        weighted = white.T * ((1.0 - self.decay) * self.decay ** np.arange(row - first)[::-1])
        spread = weighted @ white + (self.decay**row + self.anchor) * np.eye(len(weighted))
        cross = weighted @ (residuals if weights is None else residuals @ weights)
        return self._whitening @ np.linalg.solve(spread, cross)

    def remainders(self) -> Floats:
        """Each row's residuals, less its factors times the drift before it."""
        identity, ages = np.eye(self.factors.shape[1]), np.arange(_BLOCK + 1)
        kept = self.decay**ages
        # Row t: the weights of a block's earlier rows in the averages before its row t.
        shares = np.tril((1.0 - self.decay) * self.decay ** np.abs(ages[:, None] - ages[:-1] - 1.0), -1)
        spread, cross, found = (
            identity,
            np.zeros((len(identity), self.residuals.shape[1])),
            self.residuals.copy(),
        )
        for first in range(0, len(found), _BLOCK):
            f, e = self._white[first : first + _BLOCK], self.residuals[first : first + _BLOCK]
            n = len(f)
            spreads = (
                np.tensordot(shares[: n + 1, :n], f[:, :, None] * f[:, None], 1)
                + kept[: n + 1, None, None] * spread
            )
            gains = np.linalg.solve(spreads[:n] + self.anchor * identity, f[:, :, None])[:, :, 0]
            found[first : first + n] -= (kept[:n, None] * gains) @ cross + (gains @ f.T * shares[:n, :n]) @ e
            spread, cross = spreads[n], kept[n] * cross + (f.T * shares[n, :n]) @ e
        return found
