import numba
import numpy as np

from tailcast.numerics.vector_math import exp, log


@numba.njit(fastmath={"contract", "reassoc", "nsz", "arcp"})
def both(x):
    out = np.empty((2, x.size))
    for i in range(x.size):
        out[0, i], out[1, i] = log(x[i]), exp(x[i])
    return out


def test_they_match_numpy_to_rounding():
    rng = np.random.default_rng(0)
    positive = np.append(np.exp(rng.uniform(-700, 700, 20_000)), 1 + rng.normal(0, 1e-3, 20_000))
    np.testing.assert_allclose(both(positive)[0], np.log(positive), rtol=1e-15)
    powers = rng.uniform(-700, 700, 20_000)
    np.testing.assert_allclose(both(powers)[1], np.exp(powers), rtol=1e-15)


def test_what_is_not_a_number_stays_so():
    logs, powers = both(np.array([0.0, -1.0, np.inf, -np.inf, np.nan, 1e4, -1e4]))
    np.testing.assert_equal(logs[:5], [-np.inf, np.nan, np.inf, np.nan, np.nan])
    np.testing.assert_equal(powers[2:], [np.inf, 0.0, np.nan, np.inf, 0.0])
