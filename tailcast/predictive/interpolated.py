"""The rules by which banks and spreadsheets read a quantile from a sample."""

from typing import Literal

import numpy as np

from tailcast.numerics.arrays import Floats
from tailcast.predictive.sampled import Sampled, tail_size
from tailcast.specs.forecasts import Method

QuantileRule = Literal["rank", "excel", "n_plus_one"]


class Interpolated(Sampled):
    def __init__(self, outcomes: Floats, method: Method, rule: QuantileRule) -> None:
        super().__init__(outcomes, method)
        self.rule = rule

    def _place(self, p: Floats) -> Floats:
        """Of VaR among the outcomes, where 1 is the worst (Hyndman and Fan's definitions 1, 7 and 6)."""
        if self.rule == "rank":
            return tail_size(self.size, p)[1].astype(float)
        place = 1.0 + (self.size - 1) * p if self.rule == "excel" else (self.size + 1) * p
        return np.clip(np.round(place, 8), 1.0, self.size)

    def quantile(self, p: Floats, upper: bool = False) -> Floats:
        if self.rule == "rank":
            return super().quantile(p, upper)
        place = self._place(p)
        worse = super().quantile(np.floor(place) / self.size, upper)
        return worse + place % 1.0 * (super().quantile(np.ceil(place) / self.size, upper) - worse)

    def quantile_weights(self, outcomes: Floats, p: Floats) -> Floats:
        """(len(p), n): the weights of one date's outcomes that give its lower quantiles."""
        places = 1.0 + np.argsort(np.argsort(outcomes, kind="stable"))
        return np.maximum(1.0 - np.abs(places - self._place(p)[:, None]), 0.0)
