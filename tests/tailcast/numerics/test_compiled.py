import numpy as np
import pytest

from tailcast.distributions import DISTRIBUTIONS


def test_a_call_with_other_types_is_refused_rather_than_compiled():
    z = np.zeros(3, dtype=np.float32)
    with pytest.raises(TypeError, match="No matching definition"):
        DISTRIBUTIONS["normal"].density(z, z, z, z, z[None])
