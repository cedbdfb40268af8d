import pytest

from tailcast.distributions import DISTRIBUTIONS
from tailcast.likelihood.structure import model_structure
from tailcast.numerics.arrays import floats
from tests.tailcast import plain

CASES = [(name, [p.start + 0.1 for p in law.parameters]) for name, law in DISTRIBUTIONS.items()]


@pytest.mark.parametrize(
    ("distribution", "shape"), [*CASES, ("skew_student", [2.6, 0.7]), ("skew_ged", [0.7, 1.4])]
)
@pytest.mark.parametrize("volatility", ["garch", "gjr", "aparch", "fgarch", "ngarch"])
def test_persistence_matches_adaptive_quadrature(volatility, distribution, shape):
    structure, p = model_structure("zero", 1, volatility, distribution, False), plain.TRUE[volatility]
    x = structure.to_coordinates(floats([*p.values(), *shape]))
    news = plain.expectation(
        distribution, shape, lambda z: plain.shock_term(volatility, p, z), p.get("theta", 0)
    )
    assert structure.persistence(x) == pytest.approx(p["beta"] + news, abs=1e-6)


def test_a_moment_that_does_not_exist_is_far_beyond_the_cap():
    structure = model_structure("zero", 1, "aparch", "student", False)
    assert structure.persistence(structure.to_coordinates(floats([0.05, 0.01, 0.0, 0.5, 3.5, 3.0]))) > 1e6
