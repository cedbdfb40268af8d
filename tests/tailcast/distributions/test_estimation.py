"""Every distribution's table and kernel, as a fit uses them."""

import numpy as np

from tailcast.models.registry import estimate, parse_spec
from tailcast.series.sample import Sample
from tests.tailcast.distributions.helpers import every_distribution, inside


def fit(distribution, z):
    spec = parse_spec({"volatility": "constant", "distribution": distribution.name})
    return estimate(spec, Sample.of(z))


@every_distribution
def test_recovers_known_parameters(distribution):
    theta = np.array(inside(distribution, 2))
    z = distribution.sample(theta, np.random.default_rng(11), 10_000)
    found = fit(distribution, z).summary(Sample.of(z)).parameters
    for parameter, value in zip(distribution.parameters, theta, strict=True):
        result = found[f"distribution.{parameter.name}"]
        assert abs(result.value - value) < 4 * result.std_error
    assert abs(found["volatility.omega"].value - 1) < 4 * found["volatility.omega"].std_error


@every_distribution
def test_comes_close_to_the_normal_on_normal_data(distribution):
    z = np.random.default_rng(12).standard_normal(2000)
    normal = -0.5 * z.size * (1 + np.log(2 * np.pi * z.var()))
    assert normal - 0.3 < fit(distribution, z).log_likelihood < normal + 6


@every_distribution
def test_fits_either_skew_as_well(distribution):
    z = np.random.default_rng(13).gamma(12.0, size=2000)
    assert abs(fit(distribution, z).log_likelihood - fit(distribution, -z).log_likelihood) < 1e-3
