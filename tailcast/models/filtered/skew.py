"""Shrinks the skew of the components' shocks, which in any one window rests on a few days."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailcast.numerics.arrays import Floats

#: a₀. Such a skew is no chance: it is that of a peg, or of selling insurance.
_PLAIN_SKEW = 0.6


@dataclass(frozen=True, eq=False)
class SkewShrinkage:
    """c′ = c + κ (x − x̄), for the excess x = max(|c − c̄| − 1, 0). It keeps the shocks' order and their mean.

    With L and U the sums of x below and above c̄, and a = (L − U)/(L + U), κ = share × a (1 − (a/a₀)²)², which
    is Tukey's biweight. So the heavier tail's excesses shrink a little, and not at all from a = a₀.
    """

    #: (3, components): c̄, κ and x̄.
    table: Floats

    @classmethod
    def fit(cls, shocks: Floats, share: float) -> Self:
        centre = shocks.mean(axis=0)
        excess = _excess(shocks, centre)
        lean = (np.sign(centre - shocks) * excess).sum(axis=0) / np.maximum(excess.sum(axis=0), 1.0)
        pull = share * lean * np.maximum(1.0 - (lean / _PLAIN_SKEW) ** 2, 0.0) ** 2
        return cls(np.array([centre, pull, excess.mean(axis=0)]))

    def __call__(self, shocks: Floats) -> Floats:
        centre, pull, usual = self.table
        return shocks + pull * (_excess(shocks, centre) - usual)


def _excess(shocks: Floats, centre: Floats) -> Floats:
    return np.maximum(np.abs(shocks - centre) - 1.0, 0.0)
