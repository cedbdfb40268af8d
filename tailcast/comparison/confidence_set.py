"""The model confidence set of Hansen, Lunde and Nason (2011), with the range statistic."""

import numpy as np

from tailcast.comparison.bootstrap import Resampled
from tailcast.numerics.arrays import Floats


def confidence_set_p_values(resampled: Resampled) -> Floats:
    """The set at a significance is the models with a higher p-value.

    With tᵢⱼ the difference of mean losses over its bootstrap standard error, the model with the largest tᵢⱼ
    leaves at each step, and the step's p-value is the share of resamples with a larger max |tᵢⱼ*|. A model's
    p-value is the largest up to its own step. The order of leaving needs no resample, so the steps are taken
    backwards, each adding one model's pairs to the running maximum.
    """
    (count, resamples), errors = resampled.deviations.shape, resampled.errors
    inverse = np.divide(1.0, errors, out=np.zeros_like(errors), where=errors > 0)
    order, statistics = _elimination(resampled.t)

    deviations, inverse = resampled.deviations[order], inverse[np.ix_(order, order)]
    largest, steps = np.zeros(resamples), np.ones(count)
    for i in range(count - 2, -1, -1):
        scaled = deviations[i + 1 :] - deviations[i]
        scaled *= inverse[i, i + 1 :, None]
        np.maximum(largest, np.abs(scaled, out=scaled).max(axis=0), out=largest)
        steps[i] = np.mean(largest >= statistics[i])
    p_values = np.empty(count)
    p_values[order] = np.maximum.accumulate(steps)
    return p_values


def _elimination(t: Floats) -> tuple[list[int], list[float]]:
    """The models in their order of leaving, and the statistic at each step."""
    remaining, order, statistics = list(range(len(t))), [], []
    while remaining:
        worst = t[np.ix_(remaining, remaining)].max(axis=1)
        statistics.append(float(worst.max()))
        order.append(remaining.pop(int(worst.argmax())))
    return order, statistics
