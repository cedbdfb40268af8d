"""The CDF, quantile and tail mean of any unimodal law, from its density kernel alone.

With z = centre + sinh t, both f dz and z f dz are fitted by Chebyshev series on panels in t, which march out
from the centre and shrink until the fit is good relative to the panel's own size. Their integrals are summed
from the far tail inwards, so a tail probability is as accurate, relatively, as a central one.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from tailcast.distributions.base import DENSITY, Distribution, equal_runs, once_per_run
from tailcast.numerics.arrays import Floats, floats
from tailcast.numerics.compiled import BOOL, F1, F3, INT, VOID, F, caller, helper, kernel
from tailcast.numerics.special import expm1
from tailcast.numerics.vector_math import exp

_NODES = 24
# With both ends among the nodes, a cliff at a panel's edge cannot go unseen.
_POINTS = chebyshev.chebpts2(_NODES)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _NODES - 1))
_TO_INTEGRAL = floats(chebyshev.chebint(_TO_SERIES, lbnd=-1))
_TO_LAST_TERMS = floats(_TO_SERIES[-2:])

_TOLERANCE = 1e-10
#: The most that ln(f dz/dt) may vary within a panel.
_LARGEST_FALL = 9.0
_NARROWEST = 1e-13
_FURTHEST = math.asinh(1e60)
_PANELS_A_SIDE = 250
#: The march ends where ln(z²f) falls below a floor. The rare probability under `_DEEP` gets a longer one.
_FLOOR, _DEEP_FLOOR, _FAR_SIDE_FLOOR, _DEEP = -46.0, -680.0, -36.0, 1e-9

_CDF, _QUANTILE, _TAIL_MEAN = range(3)
_call_density = caller(DENSITY)


@kernel(INT(INT, F1, F, F, F1, F1, F3))
def _tabulate(
    density: int, theta: Floats, sign: float, floor: float, frame: Floats, edges: Floats, series: Floats
) -> int:
    """Fills the panels of sign·Z outwards from the middle of the arrays, and returns 0 if that fails.

    `series[panel]` gets the series of ∫f and of ∫zf from the panel's left edge; `frame` gets the centre and
    the first and last edge used.
    """
    z, log_f, d_z, stretch = np.zeros(_NODES), np.empty(_NODES), np.empty(_NODES), np.empty(_NODES)
    mass, d_theta = np.empty(_NODES), np.empty((theta.size, _NODES))
    centre = sign * _call_density(density, (theta, z[:0], log_f, d_z, d_theta))
    frame[0], edges[_PANELS_A_SIDE] = centre, 0.0
    for side in range(2):
        way, at, width, outer = 2 * side - 1, _PANELS_A_SIDE, 0.8, side * (_NODES - 1)
        while True:
            middle = edges[at] + 0.5 * way * width
            for i in range(_NODES):
                t = middle + 0.5 * width * _POINTS[i]
                grown = expm1(abs(t))
                sinh = 0.5 * (grown + grown / (1.0 + grown))
                z[i] = sign * (centre + math.copysign(sinh, t))
                stretch[i] = 0.5 * width * (1.0 + grown - sinh)
            _call_density(density, (theta, z, log_f, d_z, d_theta))
            for i in range(_NODES):
                mass[i] = exp(log_f[i]) * stretch[i]
            least, most, noise, even, odd = math.inf, 0.0, 0.0, 0.0, 0.0
            for i in range(_NODES):
                least, most = min(least, mass[i]), max(most, mass[i])
                noise = max(noise, 1e-15 * abs(d_z[i]) * (1.0 + abs(z[i])))
                even += _TO_LAST_TERMS[0, i] * mass[i]
                odd += _TO_LAST_TERMS[1, i] * mass[i]
            if not abs(even) < math.inf:
                return 0
            fall = math.log(most / least)
            error = (abs(even) + abs(odd)) / (most * (_TOLERANCE + noise))
            # On a narrow, flat panel, what error is left is the kernel's own rounding at extreme parameters.
            allowed = 300.0 if width < 0.1 and fall < 0.5 else 1.0
            if not (error < allowed and fall < _LARGEST_FALL) and width > _NARROWEST:
                width *= 0.5
                continue
            panel = at + side - 1
            for k in range(_NODES + 1):
                zeroth, first = 0.0, 0.0
                for i in range(_NODES):
                    zeroth += _TO_INTEGRAL[k, i] * mass[i]
                    first += _TO_INTEGRAL[k, i] * mass[i] * z[i]
                series[panel, 0, k], series[panel, 1, k] = zeroth, sign * first
            at += way
            edges[at] = edges[at - way] + way * width
            reach = log_f[outer] + 2.0 * math.log1p(abs(z[outer]))
            if reach < (_FAR_SIDE_FLOOR if side else floor) or most < 1e-300 or abs(edges[at]) > _FURTHEST:
                break
            if at == 0 or at == 2 * _PANELS_A_SIDE:
                return 0
            width *= min(2.0 if error < 1e-3 else 1.0, 0.8 * _LARGEST_FALL / fall)
        frame[1 + side] = at
    return 1


@helper
def _series_at(series: Floats, panel: int, moment: int, x: float) -> tuple[float, float]:
    """A Chebyshev series and its derivative, by Clenshaw's recurrence."""
    value, before, slope, slope_before = 0.0, 0.0, 0.0, 0.0
    for k in range(_NODES, 0, -1):
        slope, slope_before = 2.0 * (value + x * slope) - slope_before, slope
        value, before = series[panel, moment, k] + 2.0 * x * value - before, value
    return series[panel, moment, 0] + x * value - before, value + x * slope - slope_before


@kernel(VOID(BOOL, BOOL, F1, F1, F3, F1, F1))
def _look_up(
    invert: bool, mean: bool, frame: Floats, edges: Floats, series: Floats, given: Floats, answers: Floats
) -> None:
    """The CDF at `given`; with `invert` the quantile, or with `mean` too the mean below it."""
    centre, first, last = frame[0], int(frame[1]), int(frame[2])
    below, mean_below = np.zeros(last + 1), np.zeros(last + 1)
    for panel in range(first, last):
        zeroth, moment = 0.0, 0.0
        for k in range(_NODES + 1):
            zeroth += series[panel, 0, k]
            moment += series[panel, 1, k]
        below[panel + 1], mean_below[panel + 1] = below[panel] + zeroth, mean_below[panel] + moment
    keys = below if invert else edges
    for i in range(given.size):
        key = given[i] * below[last] if invert else math.asinh(given[i] - centre)
        if not keys[first] < key < keys[last]:
            low = key <= keys[first]
            end = (-math.inf if low else 0.0 if mean else math.inf) if invert else (0.0 if low else 1.0)
            answers[i] = math.nan if math.isnan(key) else end
            continue
        panel, stop = first, last
        while stop - panel > 1:
            half = (panel + stop) >> 1
            panel, stop = (half, stop) if keys[half] <= key else (panel, half)
        x = 2.0 * (key - keys[panel]) / (keys[panel + 1] - keys[panel]) - 1.0
        left, right, reached = -1.0, 1.0, 0.0
        for _ in range(60):
            reached, slope = _series_at(series, panel, 0, x)
            reached += below[panel]
            if not invert:
                break
            # Newton's method on ln F, which is nearly straight in a tail, kept within a bracket.
            step = math.log(key / reached) * reached / slope
            left, right = (x, right) if reached < key else (left, x)
            if abs(step) < 1e-8:
                x += step
                break
            x = x + step if left < x + step < right else 0.5 * (left + right)
        if not invert:
            answers[i] = min(max(reached / below[last], 0.0), 1.0)
        elif mean:
            answers[i] = (mean_below[panel] + _series_at(series, panel, 1, x)[0]) / key
        else:
            answers[i] = centre + math.sinh(
                edges[panel] + 0.5 * (x + 1.0) * (edges[panel + 1] - edges[panel])
            )


class Integrated(Distribution):
    """A law that needs only its density kernel and a sampler."""

    def cdf(self, theta: Floats, z: Floats) -> Floats:
        return self._answer(_CDF, theta, z, 1.0)

    def quantile(self, theta: Floats, p: Floats, upper: bool = False) -> Floats:
        sign = -1.0 if upper else 1.0
        return sign * once_per_run(lambda theta, p: self._answer(_QUANTILE, theta, p, sign), theta, p)

    def tail_mean(self, theta: Floats, p: Floats, upper: bool = False) -> Floats:
        sign = -1.0 if upper else 1.0
        return sign * once_per_run(lambda theta, p: self._answer(_TAIL_MEAN, theta, p, sign), theta, p)

    def _answer(self, wanted: int, theta: Floats, given: Floats, sign: float) -> Floats:
        answers = self._to_depth(_FLOOR, wanted, theta, given, sign)
        deep = (answers if wanted == _CDF else given) < _DEEP
        if deep.any():
            rows = theta[np.nonzero(deep)[0]]
            answers[deep] = self._to_depth(_DEEP_FLOOR, wanted, rows, given[deep][:, None], sign)[:, 0]
        return answers

    def _to_depth(self, floor: float, wanted: int, theta: Floats, given: Floats, sign: float) -> Floats:
        theta, given, answers = floats(theta), floats(given), np.empty(given.shape)
        table = np.empty(3), np.empty(2 * _PANELS_A_SIDE + 1), np.empty((2 * _PANELS_A_SIDE, 2, _NODES + 1))
        for rows in equal_runs(theta):
            if not _tabulate(self.density.address, theta[rows.start], sign, floor, *table):
                raise ArithmeticError(f"Could not integrate the {self.name} density at {theta[rows.start]}.")
            _look_up(wanted != _CDF, wanted == _TAIL_MEAN, *table, given[rows].ravel(), answers[rows].ravel())
        return answers
