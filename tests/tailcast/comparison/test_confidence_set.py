import numpy as np
import pytest

from benchmarks.confidence_set import BLOCK, arch_p_values, study_losses
from tailcast.comparison.bootstrap import _bootstrap_means, resample
from tailcast.comparison.confidence_set import confidence_set_p_values


def test_p_values_agree_with_arch():
    losses = study_losses()[::3]
    ours, theirs = confidence_set_p_values(resample(losses, 10_000, BLOCK, 0)), arch_p_values(losses, 5000)
    assert np.count_nonzero((ours > 0.02) & (ours < 0.98)) >= 4
    # Three standard errors of the difference, at a p-value of one half.
    np.testing.assert_allclose(ours, theirs, atol=3 * np.sqrt(0.25 / 10_000 + 0.25 / 5000))


@pytest.mark.parametrize("length", [1, 7, 10])
def test_every_resample_has_as_many_dates_as_the_sample(length):
    weights = _bootstrap_means(np.eye(50), 4000, length, 0)
    np.testing.assert_allclose(weights.sum(axis=0), 1)
    np.testing.assert_allclose(weights.mean(axis=1), 1 / 50, rtol=0.07)


def test_equally_good_models_all_stay_as_often_as_promised():
    samples = np.random.default_rng(0).standard_normal((300, 4, 400))
    kept = [
        confidence_set_p_values(resample(losses, 300, 4, seed)).min() > 0.1
        for seed, losses in enumerate(samples)
    ]
    assert np.mean(kept) == pytest.approx(0.9, abs=0.05)


def test_a_model_that_is_always_worse_by_a_constant_leaves():
    losses = np.random.default_rng(0).standard_normal(100)
    assert confidence_set_p_values(resample(np.array([losses + 0.01, losses]), 1000, 10, 0)).tolist() == [
        0,
        1,
    ]
