import numpy as np
import pytest

from tailcast.errors import InputError
from tailcast.models.base import Simulation
from tests.tailcast.models.multivariate.helpers import MODELS, fitted, next_law, three_assets

SIMULATION = Simulation(500, 3)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("return_type", ["additive", "simple", "log"])
def test_a_column_has_the_outcomes_of_a_portfolio_that_holds_it_alone(name, return_type):
    model, sample = fitted(name), three_assets(return_type)
    (found,) = model.scenarios(sample, [3], SIMULATION)
    for returns, weights in zip(found.returns, np.eye(3), strict=True):
        law = next_law(model, sample.with_weights(weights), 3, 500, seed=3)
        np.testing.assert_allclose(np.sort(returns), law.ordered[0], atol=1e-10)


@pytest.mark.parametrize("name", MODELS)
def test_scenarios_ignore_the_weights_and_the_other_horizons(name):
    model, sample = fitted(name), three_assets("simple")
    together = model.scenarios(sample, [4, 1, 2], SIMULATION)
    for horizon, found in zip([4, 1, 2], together, strict=True):
        (alone,) = model.scenarios(sample.with_weights([0.0, -5.0, 0.0]), [horizon], SIMULATION)
        np.testing.assert_allclose(found.returns, alone.returns, atol=1e-12)


@pytest.mark.parametrize("name", ["dcc", "factor"])
def test_differences_add_up_while_returns_compound(name):
    mixed, added, compounded = (
        fitted(name).scenarios(three_assets(kind), [5], SIMULATION, differences)[0].returns
        for kind, differences in [("simple", [2]), ("additive", []), ("simple", [])]
    )
    np.testing.assert_array_equal(mixed, np.vstack([compounded[:2], added[2:]]))


def test_a_column_that_overflows_is_named():
    sample = three_assets("simple")
    sample.returns[-1, 1] = 1e100
    with pytest.raises(InputError, match="'B' overflow"):
        fitted("ccc-normal").scenarios(sample, [20], SIMULATION)
