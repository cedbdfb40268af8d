import numpy as np
import pytest
from scipy import stats

from tailcast.errors import InputError
from tailcast.models.base import Simulation
from tailcast.series.sample import Sample
from tests.tailcast import plain
from tests.tailcast.plain import fit

RETURNS = plain.simulated(1300, shape=(5.0,))
P = np.array([0.025, 0.01])


def law(model, origins=(1000,), horizon=1, returns=RETURNS):
    return model.predict(Sample.of(returns), np.array(origins), horizon, Simulation(5000))


@pytest.mark.parametrize("horizon", [1, 5])
def test_an_ensembles_risk_is_the_weighted_average_of_its_members(horizon):
    members = [{"distribution": "normal"}, {"type": "historical"}]
    together = law(fit(RETURNS[:1000], type="ensemble", members=members, weights=[1, 3]), horizon=horizon)
    first, second = (law(fit(RETURNS[:1000], **member), horizon=horizon) for member in members)
    np.testing.assert_allclose(together.quantile(P), 0.25 * first.quantile(P) + 0.75 * second.quantile(P))
    np.testing.assert_allclose(together.tail_mean(P), 0.25 * first.tail_mean(P) + 0.75 * second.tail_mean(P))
    assert (together.standard_errors(P) is None) == (horizon == 1)


def test_select_takes_the_best_censored_score_over_the_trailing_window():
    rng = np.random.default_rng(0)
    returns = np.append(rng.normal(0, 1, 300), rng.normal(0, 2, 300))
    base = {"mean": "zero", "volatility": "constant", "distribution": "normal"}
    model = fit(
        returns[:300], type="select", candidates=[base | {"fixed": {"volatility.omega": v}} for v in (1, 4)]
    )
    origins, edge = np.arange(300, 601), np.sort(returns[:300])[14]
    scores = [
        np.where(returns < edge, it.logpdf(returns), it.logsf(edge))
        for it in (stats.norm(0, 1), stats.norm(0, 2))
    ]
    expected = [np.argmax([score[t - 300 : t].mean() for score in scores]) for t in origins]
    chosen = law(model, origins, returns=returns)
    assert (expected[0], expected[-1]) == (0, 1)
    np.testing.assert_array_equal(chosen.selected, expected)
    np.testing.assert_allclose(chosen.volatility, 1 + chosen.selected)


@pytest.mark.parametrize(
    ("spec", "code", "loc"),
    [
        ({"type": "select", "candidates": [{}, {"tail": "evt"}]}, "no_density", ("model", "candidates", 1)),
        (
            {"type": "ensemble", "members": [{}, {"fixed": {"x": 1}}]},
            "unknown_parameter",
            ("model", "members", 1, "fixed", "x"),
        ),
    ],
)
def test_errors_name_the_member(spec, code, loc):
    with pytest.raises(InputError) as refusal:
        fit(RETURNS, **spec)
    assert (refusal.value.code, refusal.value.loc) == (code, loc)
