"""The local moments of the residuals that drive the recursions."""

import numpy as np

from tailcast.numerics.arrays import Floats
from tailcast.specs.models import GarchDskSpec

HIGHEST_LOCAL_R = 50.0
# Each scaled residual before the sample counts with a standard normal's moments.
_PRESAMPLE = np.array([[1.0], [1.0], [0.0], [3.0]])


def windows(spec: GarchDskSpec) -> tuple[int, ...]:
    """The window of each row of `powers`."""
    return spec.variance_window, spec.shape_window, spec.shape_window, spec.shape_window


def powers(e: Floats) -> Floats:
    """Rows of e² for the variance, then e², e³ and e⁴ for the shape."""
    square = e * e
    return np.array([square, square, square * e, square * square])


def padded_powers(e: Floats, padding: int) -> Floats:
    return np.hstack([_PRESAMPLE.repeat(padding, axis=1), powers(e)])


def news_from_means(means: Floats) -> Floats:
    """Rows of σ̄², S̄ and r̄, from the window means of `powers`.

    r̄ = 6(K̄ − S̄² − 1)/(2K̄ − 3S̄² − 6) is Grigoletto and Lisi's (12). It lies above 3 exactly where its
    denominator is positive, and is 50 elsewhere and where it would be more. A window of zeros has S̄ = 0.
    """
    variance, second, third, fourth = means
    second = np.maximum(second, 1e-100)
    skewness, kurtosis = third / (second * np.sqrt(second)), fourth / (second * second)
    square = skewness * skewness
    below = np.maximum(2.0 * kurtosis - 3.0 * square - 6.0, 1e-3)
    return np.array([variance, skewness, np.minimum(3.0 + (12.0 + 3.0 * square) / below, HIGHEST_LOCAL_R)])


def news(spec: GarchDskSpec, e: Floats) -> Floats:
    """(3, n + 1): column t holds σ̄², S̄ and r̄ of the residuals before t."""
    padding = max(windows(spec))
    with np.errstate(over="ignore", invalid="ignore"):
        rows = zip(padded_powers(e, padding), windows(spec), strict=True)
        means = [np.convolve(row[padding - size :], np.ones(size), "valid") / size for row, size in rows]
        return news_from_means(np.array(means))
