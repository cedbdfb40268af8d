"""Are the losses beyond VaR as large as ES says? All four tests are one-sided: they find an ES too small."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from tailcast.backtesting.battery.case import CannotRun, Case, Outcome
from tailcast.backtesting.battery.null import Hits, upper_p_value
from tailcast.backtesting.battery.tail_law import KNOTS, TailLaw, tail_law
from tailcast.backtesting.losses import es_fault
from tailcast.numerics.arrays import Floats, Ints, floats
from tailcast.numerics.compiled import F1, F2, INT1, VOID, kernel

# Sums over a sequence's hits of: loss/ES, (loss − VaR)/ES, the residual, its square.
_LOSS, _EXCESS, _RESIDUAL, _SQUARE = range(4)
_BOOTSTRAP_RESAMPLES = 1999


def acerbi_szekely_z1(case: Case) -> Outcome:
    """Z₁ = 1 − the mean over the hits of loss/ES (Acerbi and Szekely, 2014)."""
    case.shared(_es)
    case.require_hits(1)
    return _acerbi_szekely(case, lambda sums: 1 - sums[_LOSS] / case.count, _simulated_depths)


def acerbi_szekely_z2(case: Case) -> Outcome:
    """Z₂ = 1 − Σ I·loss/ES / np (Acerbi and Szekely, 2014)."""
    return _acerbi_szekely(case, lambda sums: 1 - sums[_LOSS] / (case.n * case.p), _simulated)


def acerbi_szekely_zes(case: Case) -> Outcome:
    """Zₑₛ = the mean of [ES − VaR − I·(loss − VaR)/p]/ES (Acerbi and Szekely, 2017)."""
    margin = 1 - np.mean(case.tail.var / case.shared(_es))
    return _acerbi_szekely(case, lambda sums: margin - sums[_EXCESS] / (case.n * case.p), _simulated)


def mcneil_frey(case: Case) -> Outcome:
    """The t statistic of the hits' residuals (loss − ES)/σ, with ES for σ where there is none.

    The p-value is McNeil and Frey's (2000) bootstrap of the centred residuals; the exact one is simulated.
    """
    seen = case.shared(_observed)
    case.require_hits(2)
    statistic = float(_t_statistic(seen[_RESIDUAL], seen[_SQUARE], case.count))
    if np.isnan(statistic):
        raise CannotRun("The hits all exceed ES by the same amount, so their spread is unknown.")
    simulated = case.shared(_simulated_depths)
    exact = upper_p_value(statistic, (_t_statistic(s[_RESIDUAL], s[_SQUARE], case.count) for s in simulated))
    bootstrap = upper_p_value(statistic, _bootstrap(_residuals(case), case.options.seed))
    return Outcome(statistic, bootstrap, exact, "es_too_small", case.shared(_law).assumption)


def _acerbi_szekely(
    case: Case, from_sums: Callable[[Floats], Floats], simulate: Callable[[Case], Iterable[Floats]]
) -> Outcome:
    statistic = float(from_sums(case.shared(_observed)))
    p_value = upper_p_value(-statistic, (-from_sums(sums) for sums in case.shared(simulate)))
    return Outcome(statistic, p_value, p_value, "es_too_small", case.shared(_law).assumption)


def _es(case: Case) -> Floats:
    if (fault := es_fault(case.tail)) or case.tail.es is None:
        raise CannotRun(fault)
    return case.tail.es


def _scale(case: Case) -> Floats:
    volatility = case.record.volatility
    usable = volatility is not None and np.isfinite(volatility).all() and (volatility > 0).all()
    return volatility if usable and volatility is not None else case.shared(_es)


def _law(case: Case) -> TailLaw:
    return tail_law(case.p, case.tail.var, case.shared(_es), case.tail.deep_var)


def _residuals(case: Case) -> Floats:
    return ((case.losses - case.shared(_es)) / case.shared(_scale))[case.hits.positions]


def _observed(case: Case) -> Floats:
    at, residuals = case.hits.positions, _residuals(case)
    losses, es = case.losses[at], case.shared(_es)[at]
    return np.sum([losses / es, (losses - case.tail.var[at]) / es, residuals, residuals**2], axis=1)


def _simulated(case: Case, count: int | None = None) -> Iterable[Floats]:
    es, scale = case.shared(_es), case.shared(_scale)
    forecasts = floats(np.column_stack([case.tail.var, es, 1 / es, 1 / scale]))
    return case.null(count).simulate(_sums, forecasts, case.shared(_law).slopes)


def _simulated_depths(case: Case) -> Iterable[Floats]:
    return _simulated(case, case.count)


def _sums(hits: Hits, forecasts: Floats, slopes: Floats) -> Floats:
    sums = np.empty((4, len(hits)))
    _sum_losses(hits.starts, hits.positions, hits.depths, forecasts, slopes, KNOTS, sums)
    return sums


@kernel(VOID(INT1, INT1, F1, F2, F2, F1, F2))
def _sum_losses(
    starts: Ints,
    positions: Ints,
    depths: Floats,
    forecasts: Floats,
    slopes: Floats,
    knots: Floats,
    sums: Floats,
) -> None:
    for sequence in range(len(starts) - 1):
        losses = excesses = residuals = squares = 0.0
        for i in range(starts[sequence], starts[sequence + 1]):
            t, excess = positions[i], 0.0
            for j in range(slopes.shape[1]):
                excess += slopes[t, j] * max(min(depths[i], knots[j + 1]) - knots[j], 0.0)
            loss = forecasts[t, 0] + excess
            residual = (loss - forecasts[t, 1]) * forecasts[t, 3]
            losses += loss * forecasts[t, 2]
            excesses += excess * forecasts[t, 2]
            residuals += residual
            squares += residual * residual
        sums[_LOSS, sequence], sums[_EXCESS, sequence] = losses, excesses
        sums[_RESIDUAL, sequence], sums[_SQUARE, sequence] = residuals, squares


def _t_statistic(total: Floats, squares: Floats, count: int) -> Floats:
    """NaN where the values do not vary."""
    spread = squares - total**2 / count
    return total / np.sqrt(np.where(spread > 1e-13 * squares, spread, np.nan) * count / (count - 1))


def _bootstrap(residuals: Floats, seed: int) -> Iterator[Floats]:
    rng, count = np.random.default_rng(seed), len(residuals)
    centred, block = residuals - residuals.mean(), max(2**17 // count, 1)
    for done in range(0, _BOOTSTRAP_RESAMPLES, block):
        drawn = centred[rng.integers(count, size=(min(block, _BOOTSTRAP_RESAMPLES - done), count))]
        yield _t_statistic(drawn.sum(axis=1), np.einsum("ij,ij->i", drawn, drawn), count)
