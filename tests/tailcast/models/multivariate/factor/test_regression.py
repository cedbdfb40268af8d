import numpy as np

from tailcast.models.multivariate.factor.regression import coefficient_errors, influence


def test_coefficients_and_errors_match_the_textbook_formulas():
    rng = np.random.default_rng(0)
    factors = rng.standard_normal((400, 2)) * [0.01, 3.0] + [0.002, 1.0]
    noise = rng.standard_normal((401, 3))
    stocks = factors @ rng.standard_normal((2, 3)) + (noise[1:] + 0.5 * noise[:-1]) * (
        1 + abs(factors[:, 1:])
    )
    design = np.column_stack([np.ones(400), factors])
    coefficients = np.linalg.lstsq(design, stocks)[0]
    np.testing.assert_allclose(influence(factors) @ stocks, coefficients)

    residuals, bread = stocks - design @ coefficients, np.linalg.inv(design.T @ design)
    bartlett = np.maximum(1.0 - np.abs(np.subtract.outer(np.arange(400), np.arange(400))) / 6.0, 0.0)
    for errors, e in zip(coefficient_errors(factors, residuals), residuals.T, strict=True):
        scores = design * e[:, None]
        covariances = [
            bread * (e @ e) / 397,
            np.linalg.inv(scores.T @ scores / np.mean(e * e) ** 2),
            bread @ scores.T @ bartlett @ scores @ bread,
        ]
        np.testing.assert_allclose(errors.T, np.sqrt([np.diag(matrix) for matrix in covariances]))
