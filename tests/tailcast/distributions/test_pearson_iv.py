import numpy as np
from scipy import stats

from tailcast.distributions import DISTRIBUTIONS
from tailcast.distributions.pearson_iv import draw_pearson


def test_each_draw_can_have_its_own_parameters():
    laws = np.array([[4.0, 3.5], [-300.0, 8.0], [0.0, 900.0]])
    nu, r = np.tile(laws, (5000, 1)).T.copy()
    draws = np.empty(nu.size)
    draw_pearson(nu, r, np.random.default_rng(5), draws)
    for pit in DISTRIBUTIONS["pearson_iv"].cdf(laws, draws.reshape(-1, 3).T):
        assert stats.kstest(pit, "uniform").pvalue > 1e-3
