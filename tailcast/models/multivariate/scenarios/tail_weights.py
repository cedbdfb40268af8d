"""Simulated VaR and ES as weighted sums of the scenarios, so that the same sums split them by position."""

from collections.abc import Callable

import numpy as np

from tailcast.numerics.arrays import Floats, Ints
from tailcast.predictive.sampled import tail_size


def _reach(size: int, rank: Ints) -> Ints:
    return np.maximum(np.minimum(rank - 1, size - rank) // 2, 1)


def weighted_count(size: int, p: float) -> int:
    """How many of the worst scenarios have a weight, at this tail probability or any less."""
    rank = tail_size(size, p)[1]
    return min(int(rank + _reach(size, rank)), size)


def scenario_weights(outcomes: Floats, p: Floats) -> Callable[[slice | Ints], Floats]:
    """Some of the paths -> their weights: a row for each lower quantile, then one for each tail mean.

    A quantile's are those of a straight line through the np/2 scenarios on each side of it, read at the
    quantile. They estimate E[share | outcome = quantile], and give the quantile when applied to the outcomes.
    """
    order, (count, rank) = np.argsort(outcomes, kind="stable"), tail_size(outcomes.size, p[:, None])
    places = np.empty_like(order)
    places[order] = np.arange(order.size)
    reach = _reach(order.size, rank)
    first, stop = np.maximum(rank - 1 - reach, 0), np.minimum(rank + reach, order.size)
    centre, tilt = np.zeros((2, p.size, 1))
    for index, quantile in enumerate(outcomes[order[rank[:, 0] - 1]]):
        near = outcomes[order[first[index, 0] : stop[index, 0]]]
        centre[index] = near.mean()
        if near[-1] > near[0]:
            tilt[index] = (quantile - near.mean()) / (near.size * near.var())

    def weights(paths: slice | Ints) -> Floats:
        place, line = places[paths], 1.0 / (stop - first) + tilt * (outcomes[paths] - centre)
        tail = np.clip(count - place, 0.0, 1.0) / count
        return np.vstack([np.where((first <= place) & (place < stop), line, 0.0), tail])

    return weights
