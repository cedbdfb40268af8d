import numpy as np
import pytest
from scipy import optimize

from tailcast.models.multivariate.dcc import LAWS
from tailcast.models.multivariate.dependence.likelihood import Likelihood
from tailcast.models.multivariate.dependence.recursion import Dynamics
from tailcast.models.multivariate.dependence.search import Search
from tailcast.series.sample import Sample
from tests.tailcast.models.multivariate import plain
from tests.tailcast.models.multivariate.helpers import GARCH, fit


def test_optimum_and_hessian_errors_match_differences_of_the_value():
    likelihood = Likelihood("cdcc", LAWS["student"], plain.some_shocks(1000))
    search = Search(likelihood, "ABC")
    found = search.estimate(None)
    point = np.array([found.recursion.alpha, found.recursion.beta, *found.theta])

    def loss(x):
        return -likelihood.value(Dynamics(*x[:2]), x[2:])

    peer = optimize.minimize(loss, [0.03, 0.9, 8.0], method="Nelder-Mead", options={"fatol": 1e-7})
    assert loss(point) <= peer.fun + 1e-7
    steps = np.diag([1e-4, 1e-4, 1e-2])
    hessian = [
        [
            sum(s * t * loss(point + s * a + t * b) for s in (1, -1) for t in (1, -1))
            / (4 * a.sum() * b.sum())
            for a in steps
        ]
        for b in steps
    ]
    inverse, scores = np.linalg.inv(hessian), likelihood.terms(Dynamics(*point[:2]), point[2:])[1]
    outer = scores @ scores.T
    expected = np.sqrt(
        [np.diag(matrix) for matrix in (inverse, np.linalg.inv(outer), inverse @ outer @ inverse)]
    )
    np.testing.assert_allclose(search.errors(found).T, expected, rtol=1e-3)


def test_no_dynamics_is_an_optimum_on_a_bound():
    """Signs that alternate make each day's product a bad guide to the next."""
    shocks = np.random.default_rng(0).standard_normal((600, 2))
    shocks[:, 1] += 0.5 * shocks[:, 0] * (-1.0) ** np.arange(600)
    sample = Sample.of(plain.garch(shocks))
    spec = {"type": "dcc", "marginal": GARCH, "distribution": "normal"}
    summary = fit(spec, sample).summary(sample)
    assert [(estimate.value, estimate.at_bound) for estimate in summary.parameters.values()] == [
        (0.0, True)
    ] * 2
    assert "dependence.alpha" in summary.warnings[0].message
    constant = fit(spec | {"correlation": "constant"}, sample).summary(sample)
    assert summary.log_likelihood == pytest.approx(constant.log_likelihood)
    assert summary.aic == pytest.approx(constant.aic + 4) == pytest.approx(2 * (11 - summary.log_likelihood))


def test_a_lasting_change_reaches_the_persistence_cap():
    shocks = np.random.default_rng(0).standard_normal((500, 2))
    shocks[250:, 1] = shocks[250:, 0] + 0.01 * shocks[250:, 1]
    model = fit({"type": "rbekk"}, Sample.of(shocks))
    assert "persistence_at_cap" in [notice.code for notice in model.warnings()]
    assert sum(list(model.parameters().values())[:2]) == pytest.approx(0.9999, abs=1e-12)
