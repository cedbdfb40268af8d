import numpy as np
import pytest
from scipy import optimize

from tailcast.errors import FitError
from tailcast.optimiser.optimum import maximise
from tailcast.optimiser.quasi_newton import newton_target

BOX = np.full(2, -5.0), np.full(2, 5.0)


@pytest.mark.parametrize("seed", range(40))
def test_the_quadratic_step_matches_scipy(seed):
    rng = np.random.default_rng(seed)
    root, gradient, normal = rng.normal(size=(5, 8)), 3 * rng.normal(size=5), rng.normal(size=5)
    curvature, excess = root @ root.T, rng.uniform(-0.3, 0.05)
    lower, upper = -0.4 * rng.integers(0, 2, 5), rng.uniform(0.2, 1, 5)
    target = np.empty(5)
    newton_target(curvature, np.zeros(5), gradient, excess, normal, lower, upper, target)
    reference = optimize.minimize(
        lambda d: 0.5 * d @ curvature @ d - gradient @ d,
        np.zeros(5),
        bounds=optimize.Bounds(lower, upper),
        constraints=optimize.LinearConstraint(normal, ub=-excess),
        method="SLSQP",
        tol=1e-13,
    )
    np.testing.assert_allclose(target, reference.x, atol=1e-5)


def test_a_curved_valley():
    found = maximise(lambda x: (-optimize.rosen(x), -optimize.rosen_der(x)), [np.array([-1.2, 1.0])], *BOX)
    np.testing.assert_allclose(found.x, 1.0, atol=1e-4)
    assert not found.kinked


def test_an_optimum_on_a_curved_constraint():
    def objective(x):
        return -100 * (x - 2) @ (x - 2), -200 * (x - 2)

    found = maximise(objective, [np.array([0.5, -0.5])], *BOX, constraint=lambda x: (x @ x - 1, 2 * x))
    np.testing.assert_allclose(found.x, 0.5**0.5, atol=1e-6)
    assert found.normal is not None


def test_an_optimum_on_a_kink_is_found_and_marked():
    def objective(x):
        return -20 * abs(x[0] - 0.3) - (x[1] - x[0]) ** 2, np.array([-20 * np.sign(x[0] - 0.3), 0]) + 2 * (
            x[::-1] - x
        )

    found = maximise(objective, [np.array([2.0, -1.0])], *BOX)
    np.testing.assert_allclose(found.x, 0.3, atol=1e-3)
    assert found.kinked


@pytest.mark.parametrize(
    "objective",
    [
        lambda x: (x.sum() if x.sum() < 1 else -np.inf, np.ones(2)),
        lambda x: (-1e3 * x @ x, 2e3 * x),
        lambda x: (np.nan, x),
    ],
    ids=["runs into a wall", "wrong gradient", "nowhere defined"],
)
def test_a_search_that_ends_off_an_optimum_is_an_error(objective):
    with pytest.raises(FitError, match="no optimum that we could verify"):
        maximise(objective, [np.array([-3.0, -2.0])], *BOX)
