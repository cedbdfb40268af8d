"""The model confidence set of Hansen, Lunde and Nason (2011), with the range statistic."""

import numpy as np
from scipy.sparse import csr_array

from tailcast.numerics.arrays import Floats

_STARTS_IN_A_BATCH = 2**15


def confidence_set_p_values(losses: Floats, resamples: int, block_length: int, seed: int) -> Floats:
    """For (models, dates) of losses. The set at a significance is the models with a higher p-value.

    With tᵢⱼ the difference of mean losses over its bootstrap standard error, the model with the largest tᵢⱼ
    leaves at each step, and the step's p-value is the share of resamples with a larger max |tᵢⱼ*|. A model's
    p-value is the largest up to its own step. The order of leaving needs no resample, so the steps are taken
    backwards, each adding one model's pairs to the running maximum.
    """
    count, means = len(losses), losses.mean(axis=1)
    deviations = _bootstrap_means(losses - means[:, None], resamples, block_length, seed)
    errors = np.zeros((count, count))
    for i in range(1, count):
        differences = deviations[:i] - deviations[i]
        errors[i, :i] = errors[:i, i] = np.sqrt(np.einsum("ij,ij->i", differences, differences) / resamples)
    gaps = means[:, None] - means
    # Losses a constant apart are ranked for certain, and what their resamples hold is rounding.
    varies = errors > 1e-12 * np.abs(gaps)
    inverse = np.divide(1.0, errors, out=np.zeros_like(errors), where=varies)
    order, statistics = _elimination(np.where(varies, gaps * inverse, np.sign(gaps) * 1e300))

    deviations, inverse = deviations[order], inverse[np.ix_(order, order)]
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


def _bootstrap_means(values: Floats, resamples: int, length: int, seed: int) -> Floats:
    """(models, resamples) of circular block bootstrap means. The last block is cut to fit."""
    count, n = values.shape
    totals = np.cumsum(np.vstack([np.zeros(count), values.T, values.T[:length]]), axis=0)
    whole, rest = divmod(n, length)
    sums = np.vstack([totals[length : length + n] - totals[:n], totals[rest : rest + n] - totals[:n]])
    rng, size = np.random.default_rng(seed), max(_STARTS_IN_A_BATCH // (whole + 1), 1)
    means = np.empty((count, resamples))
    for done in range(0, resamples, size):
        starts = rng.integers(n, size=(min(size, resamples - done), whole + 1))
        starts[:, -1] += n
        rows = np.arange(0, starts.size + 1, whole + 1)
        chosen = csr_array((np.ones(starts.size), starts.ravel(), rows), shape=(len(starts), 2 * n))
        means[:, done : done + size] = (chosen @ sums).T / n
    return means
