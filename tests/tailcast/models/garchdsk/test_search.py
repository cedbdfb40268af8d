import numpy as np
import pytest
from numpy.testing import assert_allclose

from tailcast.models.garchdsk.model import GarchDsk
from tailcast.models.garchdsk.parameters import Box
from tailcast.models.garchdsk.search import Likelihood
from tailcast.series.sample import Sample
from tests import reference
from tests.tailcast.models.garchdsk.helpers import ALL_MOVING, MOVING_SKEW, fit, simulated, spec


@pytest.mark.parametrize(
    ("series", "size", "constant_shape", "alpha", "gain"),
    [
        ("cac40", 3977, [0.066, 0.924, 1.777, 11.34], 0.131, 8.0),
        ("dow_jones", 4023, [0.053, 0.941, 0.857, 7.10], 0.129, 4.0),
        ("sp500", 4023, [0.050, 0.947, 0.745, 7.06], 0.115, 3.8),
    ],
)
def test_grigoletto_and_lisi_samples(series, size, constant_shape, alpha, gain):
    returns = reference.log_returns(series)[:"2005-12-13"].to_numpy()[-size:]
    still, moving = fit(returns, dynamics="none"), fit(returns)
    names = ["volatility.alpha", "volatility.beta", "skewness.omega", "kurtosis.omega"]
    assert_allclose([still.parameters()[name] for name in names], constant_shape, rtol=0.1)
    assert moving.parameters()["skewness.alpha"] == pytest.approx(alpha, rel=0.3)
    assert moving.log_likelihood - still.log_likelihood == pytest.approx(gain, rel=0.3)


@pytest.mark.parametrize(
    "held", [{}, {"volatility.omega": 0.3, "skewness.beta": 0.4, "kurtosis.alpha": 0.04}]
)
@pytest.mark.parametrize("windows", [{}, {"shape_window": 60, "variance_window": 4}])
def test_gradient_equals_differences(held, windows):
    box = Box(held, 1.0)
    likelihood = Likelihood(spec(**windows), simulated()[:400] - 0.05, box)
    x = box.point(np.array(list(ALL_MOVING.values())))
    assert_allclose(box.theta(x)[0], list(ALL_MOVING.values()))
    numeric = [
        (likelihood.objective(x + h)[0] - likelihood.objective(x - h)[0]) / 2e-7 for h in 1e-7 * np.eye(9)
    ]
    assert_allclose(likelihood.objective(x)[1], numeric, rtol=1e-5, atol=1e-5)
    assert_allclose(likelihood.scores(x).sum(axis=1), numeric, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(("dynamics", "truth"), [("skewness", MOVING_SKEW), ("both", ALL_MOVING)])
def test_recovers_known_parameters(dynamics, truth):
    returns = simulated(8000, 2, dynamics == "both")
    # Only one of r's weights is well determined by a sample of this size.
    model = fit(returns, dynamics=dynamics, fixed={"kurtosis.beta": truth["kurtosis.beta"]})
    found = model.summary(Sample.of(returns)).parameters
    for name, value in (truth | {"mean.mu": 0.05}).items():
        if found[name].fixed or found[name].at_bound:
            assert found[name].value == pytest.approx(value, abs=0.5 if name == "kurtosis.omega" else 0)
        else:
            assert abs(found[name].value - value) < 3.5 * found[name].opg_std_error
    assert found["skewness.alpha"].value > 4 * found["skewness.alpha"].robust_std_error


def test_freer_dynamics_never_fit_worse():
    none, skewness, both = (fit(simulated(), dynamics=d).log_likelihood for d in ("none", "skewness", "both"))
    assert none + 3 < skewness <= both + 1e-9


def test_finds_the_higher_of_two_peaks_cold_and_warm():
    returns = reference.panel()["ftse100"][-2000:]
    lower, higher = fit(returns, fixed={"kurtosis.omega": 6.2}), fit(returns)
    assert higher.log_likelihood > lower.log_likelihood + 14
    elsewhere = fit(simulated())
    assert (
        GarchDsk.estimate(spec(), Sample.of(returns), elsewhere).log_likelihood > higher.log_likelihood - 0.05
    )


@pytest.mark.parametrize("dynamics", ["none", "skewness", "both"])
def test_a_warm_start_reaches_the_same_optimum(dynamics):
    before, sample = fit(simulated()[:1000], dynamics=dynamics), Sample.of(simulated()[20:1020])
    warm, cold = (GarchDsk.estimate(before.spec, sample, hint) for hint in (before, None))
    assert warm.log_likelihood == pytest.approx(cold.log_likelihood, abs=0.05)
