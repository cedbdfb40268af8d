"""Simulated VaR and ES as weighted sums of the scenarios, so that the same sums split them by position."""

from collections.abc import Callable

import numpy as np

from tailcast.numerics.arrays import Floats
from tailcast.predictive.sampled import tail_size


def scenario_weights(outcomes: Floats, p: Floats) -> Callable[[slice], Floats]:
    """Some of the paths -> their weights: a row for each lower quantile, then one for each tail mean.

    A quantile's are those of a straight line through the np/2 scenarios on each side of it, read at the
    quantile. They estimate E[share | outcome = quantile], and give the quantile when applied to the outcomes.
    """
    order, (count, rank) = np.argsort(outcomes, kind="stable"), tail_size(outcomes.size, p[:, None])
    places = np.empty_like(order)
    places[order] = np.arange(order.size)
    reach = np.maximum(np.minimum(rank - 1, order.size - rank) // 2, 1)
    first, stop = np.maximum(rank - 1 - reach, 0), np.minimum(rank + reach, order.size)
    centre, tilt = np.zeros((2, p.size, 1))
    for index, quantile in enumerate(outcomes[order[rank[:, 0] - 1]]):
        near = outcomes[order[first[index, 0] : stop[index, 0]]]
        centre[index] = near.mean()
        if near[-1] > near[0]:
            tilt[index] = (quantile - near.mean()) / (near.size * near.var())

    def weights(paths: slice) -> Floats:
        place, line = places[paths], 1.0 / (stop - first) + tilt * (outcomes[paths] - centre)
        tail = np.clip(count - place, 0.0, 1.0) / count
        return np.vstack([np.where((first <= place) & (place < stop), line, 0.0), tail])

    return weights
