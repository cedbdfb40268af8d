import numpy as np
import pytest
from numpy.testing import assert_allclose

from tailcast.distributions import DISTRIBUTIONS
from tailcast.models.garchdsk.paths import Paths
from tests.tailcast.models.garchdsk.helpers import ALL_MOVING, Plain, simulated, spec


@pytest.mark.parametrize(("shape", "variance", "known"), [(10, 1, 200), (4, 7, 200), (10, 3, 2), (10, 1, 0)])
def test_each_path_follows_the_plain_recursion(shape, variance, known):
    """Given its own earlier residuals, each step of each path must be a draw from the plain model's law."""
    past, count = simulated()[:known], 6
    plains = [Plain(ALL_MOVING, 1.0, shape, variance) for _ in range(count)]
    for plain in plains:
        for e in past:
            plain.see(e)
    state = np.array([plains[0].square, plains[0].nu, plains[0].r])
    model = spec(dynamics="both", shape_window=shape, variance_window=variance)
    paths = Paths(model, np.array(list(ALL_MOVING.values())), state, past, count)
    ours, theirs = np.random.default_rng(4), np.random.default_rng(4)
    for _ in range(25):
        law = DISTRIBUTIONS["pearson_iv"]
        expected = [each.deviation * law.sample(np.array([each.nu, each.r]), theirs, 1)[0] for each in plains]
        assert_allclose(paths.step(ours), expected, rtol=1e-8)
        for plain, e in zip(plains, expected, strict=True):
            plain.see(e)
