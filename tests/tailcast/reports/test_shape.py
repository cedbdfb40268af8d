import numpy as np
from scipy import stats

from tailcast.reports.shape import qq_points


def test_the_qq_plot_has_the_slope_of_the_understatement():
    pit = stats.norm.cdf(1.5 * np.random.default_rng(0).normal(size=200_000))
    expected, seen, _ = qq_points(pit)
    assert expected.size < 400
    assert abs(np.polyfit(expected, seen, 1)[0] - 1.5) < 0.05
    assert np.allclose(seen[[0, -1]], stats.norm.ppf([pit.min(), pit.max()]))


def test_the_band_holds_a_right_model_95_times_in_100():
    rng, inside = np.random.default_rng(0), []
    for _ in range(600):
        _, seen, (low, high) = qq_points(rng.uniform(size=50))
        inside.append((low < seen) & (seen < high))
    assert abs(np.mean(inside) - 0.95) < 0.015


def test_a_return_that_was_given_no_chance_is_still_drawn():
    assert np.allclose(qq_points(np.linspace(0, 1, 20))[1][[0, -1]], [-7.94, 7.94], atol=0.01)
