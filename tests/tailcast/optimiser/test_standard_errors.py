import numpy as np

from tailcast.optimiser.standard_errors import standard_errors

rng = np.random.default_rng(0)
X = np.array([np.ones(400), rng.normal(size=400)])
Y = X.T @ [1.0, 2.0] + rng.normal(size=400) * (1 + X[1] ** 2)
BEST = np.linalg.solve(X @ X.T, X @ Y)
SCORES = X * (Y - BEST @ X)
WIDE = np.full(2, -10.0), np.full(2, 10.0)


def least_squares(b):
    return -0.5 * np.sum((Y - b @ X) ** 2), X @ (Y - b @ X)


def test_the_three_kinds_match_the_regression_formulas():
    bread, meat = np.linalg.inv(X @ X.T), SCORES @ SCORES.T
    expected = np.sqrt(
        [bread.diagonal(), np.linalg.inv(meat).diagonal(), (bread @ meat @ bread).diagonal()]
    ).T
    for rough in (None, np.array([True, False])):
        errors = standard_errors(least_squares, SCORES, BEST, *WIDE, rough=rough)
        np.testing.assert_allclose(errors, expected, rtol=1e-6)


def test_errors_are_conditional_on_a_bound_or_a_constraint():
    on_bound = standard_errors(least_squares, SCORES, BEST, np.array([BEST[0], -10.0]), WIDE[1])
    constrained = standard_errors(least_squares, SCORES, BEST, *WIDE, normal=np.array([1.0, 0.0]))
    for errors in (on_bound, constrained):
        assert np.isnan(errors[0]).all()
        np.testing.assert_allclose(errors[1, 0], (X[1] @ X[1]) ** -0.5, rtol=1e-6)


def test_a_surface_that_is_not_concave_has_no_hessian_errors():
    errors = standard_errors(lambda b: (0.0, -least_squares(b)[1]), SCORES, BEST, *WIDE)
    assert np.isnan(errors[:, [0, 2]]).all()
    assert np.isfinite(errors[:, 1]).all()
