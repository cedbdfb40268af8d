"""Laws that are a sample of equally likely outcomes: past returns, residuals or simulated paths."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tailcast.numerics.arrays import Floats, Ints
from tailcast.predictive.base import Predictive
from tailcast.specs.base import Notice
from tailcast.specs.forecasts import Method

_FEWEST_OBSERVED, _FEWEST_SIMULATED = 2, 50
#: With this many outcomes, picking out a tail or counting is quicker than sorting them all.
_MANY = 20_000
_STRIDE = 32


def tail_size(size: int, p: ArrayLike) -> tuple[Floats, Ints]:
    """np, rounded so that (1 − 0.99) × 500 is 5; and the rank of VaR among the worst outcomes, ⌈np⌉."""
    count = np.maximum(np.round(size * np.asarray(p), 8), 1e-8)
    return count, np.minimum(np.ceil(count).astype(np.int64), size)


class Sampled(Predictive):
    """`outcomes` is (dates, n). VaR is the ⌈np⌉-th worst; ES averages the worst np, the last fractionally."""

    def __init__(self, outcomes: Floats, method: Method) -> None:
        self.method, self.size, self._outcomes = method, outcomes.shape[1], outcomes
        with np.errstate(over="ignore", invalid="ignore"):
            self.mean, self.volatility = outcomes.mean(axis=1), outcomes.std(axis=1)
        self._tails = dict.fromkeys((False, True), outcomes[:, :0])

    def shifted(self, by: float) -> "Sampled":
        return Sampled(self._outcomes + by, self.method)

    @cached_property
    def ordered(self) -> Floats:
        return np.sort(self._outcomes, axis=1)

    def quantile(self, p: Floats, upper: bool = False) -> Floats:
        rank = tail_size(self.size, p)[1]
        return _pick(self._worst(rank.max(initial=0), upper), rank - 1)

    def tail_mean(self, p: Floats, upper: bool = False) -> Floats:
        count, rank = tail_size(self.size, p)
        worst = self._worst(rank.max(), upper)
        last = _pick(worst, rank - 1)
        return last + (_pick(np.cumsum(worst, axis=1), rank - 1) - rank * last) / count

    def cdf(self, x: Floats) -> Floats:
        """The mid-rank of x among the outcomes and itself, so never 0 or 1."""
        if self.size >= _MANY and x.shape[1] <= 8:
            ranks: ArrayLike = [
                [np.count_nonzero(row < value) + np.count_nonzero(row <= value) for value in at]
                for row, at in zip(self._outcomes, x, strict=True)
            ]
        else:
            ranks = [
                row.searchsorted(at, "left") + row.searchsorted(at, "right")
                for row, at in zip(self.ordered, x, strict=True)
            ]
        return 0.5 * (np.array(ranks) + 1.0) / (self.size + 1)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return _pick(self.ordered, rng.integers(self.size, size=(len(self), size)))

    def standard_errors(self, p: Floats, upper: bool = False) -> tuple[Floats, Floats] | None:
        """VaR: √(np(1 − p)) × the local spacing of the outcomes. ES: sd((loss − VaR)₊)/(p√n)."""
        if self.method != "simulation":
            return None
        rank, spread = tail_size(self.size, p)[1], np.sqrt(self.size * p * (1.0 - p))
        reach = np.ceil(2.0 * spread).astype(np.int64)
        low, high = np.maximum(rank - 1 - reach, 0), np.minimum(rank - 1 + reach, self.size - 1)
        worst = self._worst(high.max() + 1, upper)
        var_error = np.abs(_pick(worst, high) - _pick(worst, low)) / (high - low) * spread
        worst = worst[:, : rank.max()] - worst[:, rank.max() - 1, None]
        last = _pick(worst, rank - 1)
        sums, squares = (_pick(np.cumsum(worst**power, axis=1), rank - 1) for power in (1, 2))
        first, second = sums - rank * last, squares - 2.0 * last * sums + rank * last**2
        return var_error, np.sqrt(np.maximum(second - first**2 / self.size, 0.0)) / (self.size * p)

    def warnings(self, p: float) -> list[Notice]:
        count = float(tail_size(self.size, p)[0])
        if self.method == "simulation" and count < _FEWEST_SIMULATED:
            message = (
                f"Only {count:g} of {self.size} paths lie beyond level {1 - p:g}, so VaR and ES are noisy. "
                f"Send at least {math.ceil(_FEWEST_SIMULATED / p)} paths."
            )
            return [Notice(code="few_paths", message=message)]
        if count < _FEWEST_OBSERVED:
            message = (
                f"The sample is too short for level {1 - p:g}: {count:g} of its {self.size} outcomes lie "
                "beyond it, so VaR and ES rest on the very worst and may be far too low. Use at least "
                f"{math.ceil(_FEWEST_OBSERVED / p)} observations, or a parametric or evt tail."
            )
            return [Notice(code="tail_too_short", message=message)]
        return []

    def _worst(self, count: int, upper: bool) -> Floats:
        """(dates, count), the very worst first."""
        if self.size < _MANY or count > self.size // 8:
            return (self.ordered[:, ::-1] if upper else self.ordered)[:, :count]
        if self._tails[upper].shape[1] < count:
            # A tenth more also serves the standard errors, which look a little past VaR.
            most = count + count // 10
            rows = [-_lowest(-row, most) if upper else _lowest(row, most) for row in self._outcomes]
            self._tails[upper] = np.array(rows)
        return self._tails[upper][:, :count]


def _lowest(values: Floats, count: int) -> Floats:
    """In order. A thinned sample gives a bound that very likely has this many below it; if not, all are sorted."""
    expected = count / _STRIDE
    near = values[values <= np.sort(values[::_STRIDE])[int(expected + 4.0 * math.sqrt(expected)) + 4]]
    return np.sort(near if near.size >= count else values)[:count]


def _pick(rows: Floats, positions: Ints) -> Floats:
    return rows[:, positions] if positions.ndim == 1 else np.take_along_axis(rows, positions, axis=1)
