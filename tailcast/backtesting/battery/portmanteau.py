"""Tests on the autocorrelations of hits, centred at their nominal means."""

from collections.abc import Iterator

import numpy as np

from tailcast.backtesting.battery.case import CannotRun, Case, Outcome, chi_squared_p, require_forecasts
from tailcast.backtesting.battery.density import cumulative_violations, pit_hits
from tailcast.backtesting.battery.null import Hits, Null, upper_p_value
from tailcast.backtesting.record import Record
from tailcast.numerics.arrays import Floats, Ints
from tailcast.numerics.compiled import F1, F2, F3, INT, INT1, VOID, kernel
from tailcast.specs.backtests import TestOptions

_NUMBERS_IN_A_BLOCK = 2**19


def du_escanciano_conditional(case: Case) -> Outcome:
    """n Σ ρ²ᵣ over R lags of the cumulative violations H less p/2, χ²(R) (Du and Escanciano, 2017).

    The exact p-value moves the observed H to random dates, so only their timing can fail it.
    """
    hits, lags = case.shared(pit_hits), case.options.portmanteau_lags
    require_forecasts(case.record, lags + 2)
    if (count := len(hits.positions)) == 0:
        raise CannotRun("It needs at least 1 PIT in the tail, and there are none.")
    violations = cumulative_violations(hits)
    statistic = _box_pierce(hits, violations, case.p, lags)[0]
    exact = upper_p_value(statistic, case.null(count).simulate(_shuffled, violations, case.p, lags))
    return Outcome(statistic, chi_squared_p(statistic, lags), exact, "predictable")


def hurlin_tokpavi(record: Record, options: TestOptions) -> Outcome:
    """n Σ tr(Cₖ′ C₀⁻¹ Cₖ C₀⁻¹) over K lags, χ²(K m²) (Hurlin and Tokpavi, 2007).

    Cₖ = Σₜ xₜ x′ₜ₋ₖ, and x holds the hits of the m levels and sides less their nominal rates. No linear map
    of x changes it, so it is computed on the bands between one VaR and the next, of which at most one is hit.
    """
    lags = options.portmanteau_lags
    require_forecasts(record, lags + 2)
    inside, rates = _bands(record)
    hits, band = Hits.of(inside.sum(axis=0) > 0), inside.argmax(axis=0)
    statistic = _multivariate(hits, band[hits.positions], rates, lags)[0]
    if np.isnan(statistic):
        raise CannotRun("It needs a hit at each level and side that is no hit at a higher level, and a miss.")
    null = Null(len(record), float(rates.sum()), options.seed)
    exact = upper_p_value(statistic, null.cached(_simulated_multivariate, tuple(rates), lags))
    return Outcome(statistic, chi_squared_p(statistic, lags * len(rates) ** 2), exact)


def _bands(record: Record) -> tuple[Ints, Floats]:
    """For each level and side, whether a loss passed its VaR but not the next, and the chance of that."""
    inside, rates = [], []
    for side in ("long", "short"):
        tails = sorted((tail for tail in record.tails if tail.side == side), key=lambda tail: -tail.level)
        hits = np.array([tail.hits(record.realized) for tail in tails], dtype=np.int64)
        inside += list(np.diff(hits.reshape(len(tails), len(record)), axis=0, prepend=0))
        rates += list(np.diff([0.0, *(tail.probability for tail in tails)]))
    bands = np.array(inside)
    if bands.min() < 0 or bands.sum(axis=0).max() > 1:
        raise CannotRun(
            "The VaRs cross: a return is a hit at one level and not at a lower, or on both sides."
        )
    return bands, np.array(rates)


def _shuffled(hits: Hits, violations: Floats, p: float, lags: int) -> Floats:
    order = hits.depths.reshape(len(hits), -1).argsort(axis=1)
    return _box_pierce(hits, violations[order.ravel()], p, lags)


def _box_pierce(hits: Hits, violations: Floats, p: float, lags: int) -> Floats:
    band, statistics = np.zeros_like(hits.positions), []
    for products in _lagged_products(hits, band, violations, np.array([p / 2]), lags):
        covariances = products[:, :, 0, 0] / (hits.n - np.arange(lags + 1))
        statistics.append(hits.n * np.sum((covariances[:, 1:] / covariances[:, :1]) ** 2, axis=1))
    return np.concatenate(statistics)


def _simulated_multivariate(hits: Hits, rates: tuple[float, ...], lags: int) -> Floats:
    band = np.searchsorted(np.cumsum(rates)[:-1] / sum(rates), np.exp(-hits.depths))
    return _multivariate(hits, band, np.array(rates), lags)


def _multivariate(hits: Hits, band: Ints, rates: Floats, lags: int) -> Floats:
    """NaN where a band has no hit, or every period has one: then C₀ says nothing, or has no inverse."""
    m, statistics = len(rates), []
    for products in _lagged_products(hits, band, np.ones(len(band)), rates, lags):
        counts = (np.diagonal(products[:, 0], axis1=1, axis2=2) - hits.n * rates**2) / (1 - 2 * rates)
        usable = (counts.min(axis=1) > 0.5) & (counts.sum(axis=1) < hits.n - 0.5)
        inverse = np.linalg.inv(np.where(usable[:, None, None], products[:, 0], np.eye(m)))[:, None]
        traces = np.einsum("skij,skij->s", inverse @ products[:, 1:], products[:, 1:] @ inverse)
        statistics.append(np.where(usable, hits.n * traces, np.nan))
    return np.concatenate(statistics)


def _lagged_products(hits: Hits, band: Ints, values: Floats, centre: Floats, lags: int) -> Iterator[Floats]:
    """Blocks (sequences, lags + 1, m, m) of Σₜ xₜ x′ₜ₋ₖ. xₜ + centre is a hit's value in its band, else 0."""
    m = len(centre)
    size = max(_NUMBERS_IN_A_BLOCK // ((lags + 1) * m * m), 1)
    for first in range(0, len(hits), size):
        starts = hits.starts[first : first + size + 1]
        products = np.zeros(((len(starts) - 1) * (lags + 1), m, m))
        sums = np.empty((2 * lags + 2, m))
        _sum_products(starts, hits.positions, band, values, centre, hits.n, sums, products)
        yield products.reshape(-1, lags + 1, m, m)


@kernel(VOID(INT1, INT1, INT1, F1, F1, INT, F2, F3))
def _sum_products(
    starts: Ints,
    positions: Ints,
    band: Ints,
    values: Floats,
    centre: Floats,
    n: int,
    sums: Floats,
    products: Floats,
) -> None:
    """Rows k and `width` + k of `sums` total the values from period k on, and those before period n − k."""
    width, m = len(sums) // 2, len(centre)
    for sequence in range(len(starts) - 1):
        for k in range(2 * width):
            for a in range(m):
                sums[k, a] = 0.0
        for i in range(starts[sequence], starts[sequence + 1]):
            hit = positions[i]
            sums[min(hit, width - 1), band[i]] += values[i]
            sums[width + min(n - 1 - hit, width - 1), band[i]] += values[i]
            j = i
            while j >= starts[sequence] and hit - positions[j] < width:
                products[sequence * width + hit - positions[j], band[i], band[j]] += values[i] * values[j]
                j -= 1
        for k in range(width - 2, -1, -1):
            for a in range(m):
                sums[k, a] += sums[k + 1, a]
                sums[width + k, a] += sums[width + k + 1, a]
        for k in range(width):
            for a in range(m):
                for b in range(m):
                    centring = centre[b] * ((n - k) * centre[a] - sums[k, a]) - centre[a] * sums[width + k, b]
                    products[sequence * width + k, a, b] += centring
