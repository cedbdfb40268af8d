"""Hansen's (2005) test of superior predictive ability, with each model in turn as the benchmark."""

import math

import numpy as np

from tailcast.comparison.bootstrap import Resampled
from tailcast.numerics.arrays import Floats


def superior_ability_p_values(resampled: Resampled) -> Floats:
    """The consistent p-value of "no other model has a lower expected loss than model i".

    The statistic is Tᵢ = max(0, maxⱼ tᵢⱼ), and the p-value is the share of resamples with one as large. Their
    differences are centred on 0, but for a rival with tᵢⱼ < −√(2 ln ln n): it is plainly worse, and stays so.
    """
    deviations, t = resampled.deviations, resampled.t
    centres = np.where(t < -math.sqrt(2.0 * math.log(math.log(resampled.dates))), t, 0.0)
    statistics, p_values = t.max(axis=1), np.ones(len(t))
    for i in np.flatnonzero(statistics > 0):
        errors = resampled.errors[i]
        if (t[i, errors == 0] > 0).any():
            p_values[i] = 0.0
            continue
        # How far i's deviation must be above each rival's for that pair to reach the statistic.
        margins = np.where(
            errors > 0, errors * (statistics[i] - np.where(errors > 0, centres[i], 0.0)), np.inf
        )
        p_values[i] = np.mean(deviations[i] >= (deviations + margins[:, None]).min(axis=0))
    return p_values
