"""Hansen's skewed t, which is the skewed Student's t with ξ² = (1 + κ)/(1 − κ)."""

import math
from typing import Any

import numpy as np

from tailcast.distributions.base import DENSITY
from tailcast.distributions.skew_student import skew_student_density
from tailcast.distributions.student import NU, Student
from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import kernel
from tailcast.numerics.parameter import Parameter


@kernel(DENSITY)
def _density(theta: Floats, z: Floats, log_f: Floats, d_z: Floats, d_theta: Floats) -> float:
    kappa = theta[1]
    xi = math.sqrt((1.0 + kappa) / (1.0 - kappa))
    return skew_student_density(theta[0], xi, xi / (1.0 - kappa * kappa), z, log_f, d_z, d_theta)


class HansenSkewT(Student):
    name = "hansen_skew_t"
    description = "Hansen's skewed t: the same laws as skew_student, with the skewness on another scale."
    parameters = (NU, Parameter("kappa", "Skewness: below 0 the left tail is the longer.", -0.98, 0.98, 0.0))
    density = _density

    def _split(self, *theta: Any) -> tuple[tuple[Any, ...], Any]:
        nu, kappa = theta
        return (nu,), np.sqrt((1.0 + kappa) / (1.0 - kappa))
