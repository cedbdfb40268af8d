"""Several periods: whole dates are drawn, and all three recursions run forward."""

import functools

import numpy as np

from tailcast.models.base import Simulation
from tailcast.models.filtered.recursion import ALPHA, BETA, GAMMA, OMEGA
from tailcast.numerics.arrays import Floats, Ints
from tailcast.numerics.compiled import F1, F2, INT1, VOID, kernel
