"""One circular block bootstrap of the models' mean losses, for all the tests that need it."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from tailcast.numerics.arrays import Floats

_STARTS_IN_A_BATCH = 2**15


@dataclass(frozen=True, eq=False)
class Resampled:
    dates: int
    #: (models, resamples): a resample's mean loss less the sample's.
    deviations: Floats
    #: (models, models): the standard error of i's mean loss less j's; 0 where they are a constant apart.
    errors: Floats
    #: That difference over its standard error; ±1e300 where they are a constant apart.
    t: Floats


def resample(losses: Floats, resamples: int, block_length: int, seed: int) -> Resampled:
    """Of (models, dates) of losses."""
    count, means = len(losses), losses.mean(axis=1)
    deviations = _bootstrap_means(losses - means[:, None], resamples, block_length, seed)
    errors = np.zeros((count, count))
    for i in range(1, count):
        differences = deviations[:i] - deviations[i]
        errors[i, :i] = errors[:i, i] = np.sqrt(np.einsum("ij,ij->i", differences, differences) / resamples)
    gaps = means[:, None] - means
    # Losses a constant apart are ranked for certain, and what their resamples hold is rounding.
    errors[errors <= 1e-12 * np.abs(gaps)] = 0.0
    t = np.divide(gaps, errors, out=np.sign(gaps) * 1e300, where=errors > 0)
    return Resampled(losses.shape[1], deviations, errors, t)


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
