import numpy as np
import pytest
from arch.bootstrap import SPA

from tailcast.comparison.bootstrap import resample
from tailcast.comparison.superior import superior_ability_p_values
from tests.tailcast.comparison.entries import compared, forecasts

RESAMPLES = 2500


def p_values(losses, resamples=10_000, seed=0):
    return superior_ability_p_values(resample(np.array(losses), resamples, 5, seed))


@pytest.mark.parametrize("benchmark", [1, 2, 3])
def test_p_values_agree_with_arch(benchmark):
    """Unequal variances, and two rivals so poor that the consistent p-value differs from the upper one."""
    noise = np.random.default_rng(0).standard_normal((6, 1500)) * np.array([[1, 2, 0.5, 1, 1, 3]]).T
    losses = noise - noise.mean(axis=1, keepdims=True) + np.array([[0, 0.04, 0.04, 0.075, 0.5, 0.9]]).T
    rivals = np.delete(losses, benchmark, axis=0).T
    peer = SPA(losses[benchmark], rivals, block_size=5, reps=RESAMPLES, bootstrap="circular", seed=0)
    peer.compute()
    theirs = peer.pvalues["consistent"]
    error = np.sqrt(theirs * (1 - theirs) * (1 / RESAMPLES + 1 / 10_000))
    assert p_values(losses)[benchmark] == pytest.approx(theirs, abs=3 * error)
    assert peer.pvalues["upper"] > theirs + 3 * error


def test_a_benchmark_as_good_as_its_rivals_is_rejected_as_often_as_promised():
    samples = np.random.default_rng(0).standard_normal((400, 4, 400))
    rejected = [p_values(losses, 300, seed)[0] <= 0.1 for seed, losses in enumerate(samples)]
    assert np.mean(rejected) == pytest.approx(0.1, abs=0.045)


def test_losses_a_constant_apart_are_ranked_for_certain():
    losses, other = np.random.default_rng(0).standard_normal((2, 100))
    found = p_values([losses + 0.01, losses, other - other.mean() + losses.mean() - 0.1])
    assert (found[0], found[2]) == (0, 1)
    assert 0.1 < found[1] < 0.5


def test_a_ranking_has_it_and_twins_share_it():
    records = {"wide": forecasts(2.0), "true": forecasts(), "twin": forecasts()}
    models = compared(records, losses=["tick"]).rankings[0].models
    assert [model.spa_p_value for model in models] == [1, 1, pytest.approx(0, abs=0.01)]
