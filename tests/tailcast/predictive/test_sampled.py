import numpy as np
import pytest
from scipy import stats

from tailcast.predictive import sampled
from tailcast.predictive.sampled import Sampled


def counting(size):
    return Sampled(np.random.default_rng(0).permutation(size)[None] + 1.0, "empirical")


@pytest.mark.parametrize(
    ("size", "level", "var", "es"),
    [(500, 0.99, 5, 3), (250, 0.975, 7, (21 + 0.25 * 7) / 6.25), (50, 0.99, 1, 1)],
)
def test_the_rank_rule_on_both_sides(size, level, var, es):
    law, p = counting(size), np.array([1 - level])
    assert (law.quantile(p)[0, 0], law.tail_mean(p)[0, 0]) == pytest.approx((var, es))
    assert (law.quantile(p, True)[0, 0], law.tail_mean(p, True)[0, 0]) == pytest.approx(
        (size + 1 - var, size + 1 - es)
    )


def test_a_sample_too_short_for_the_level_says_so():
    assert [notice.code for notice in counting(50).warnings(0.01)] == ["tail_too_short"]
    assert counting(250).warnings(0.01) == []


def test_the_cdf_is_a_mid_rank():
    np.testing.assert_allclose(counting(9).cdf(np.array([[-5, 1, 4.5, 99]])), [[0.05, 0.1, 0.45, 0.95]])


@pytest.mark.parametrize("upper", [False, True])
def test_monte_carlo_errors_match_the_spread_over_repeats(upper):
    law = Sampled(stats.t(6).rvs((500, 10_000), random_state=0) + 100, "simulation")
    p = np.array([0.05, 0.01])
    for estimate, error in zip(
        (law.quantile(p, upper), law.tail_mean(p, upper)), law.standard_errors(p, upper), strict=True
    ):
        np.testing.assert_allclose(error.mean(axis=0), estimate.std(axis=0), rtol=0.1)


@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize("kind", ["random", "ties", "sorted", "misleading"])
def test_a_large_sample_gives_what_sorting_it_all_gives(monkeypatch, kind, upper):
    outcomes = np.random.default_rng(1).standard_t(4, (2, 30_001))
    outcomes = {"ties": outcomes.round(), "sorted": np.sort(outcomes)}.get(kind, outcomes)
    if kind == "misleading":  # The thinned sample holds all the extremes.
        outcomes[:, :: sampled._STRIDE] *= 1000
    x = np.column_stack([outcomes[:, :3], [-1e9, 1e9]])

    def figures():
        law, found = Sampled(outcomes, "simulation"), []
        for p in map(np.array, ([1e-5], [0.01], [0.025, 0.001], [0.125], [0.4])):
            found += [law.quantile(p, upper), law.tail_mean(p, upper), *law.standard_errors(p, upper)]
        return np.hstack([*found, law.cdf(x)])

    picked = figures()
    monkeypatch.setattr(sampled, "_MANY", np.inf)
    np.testing.assert_array_equal(picked, figures())
