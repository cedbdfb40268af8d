"""Fills in the returns that a column lacks, such as those before its listing, from the common factors."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy.special import chdtri

from tailcast.errors import FitError, Location, quote_names
from tailcast.models.filtered.components import principal_loadings
from tailcast.models.filtered.recursion import Filter, root_mean_square
from tailcast.models.filtered.tuning import TUNING, Filling
from tailcast.numerics.arrays import Bools, Floats, Ints
from tailcast.series.sample import Convention
from tailcast.specs.base import Notice

FEWEST_RETURNS = TUNING.filling.fewest
_GOLDEN = (5**0.5 - 1.0) / 2.0
_CURE = "Give its weight to a similar column until it has more."


@dataclass(frozen=True, eq=False)
class History:
    """Returns with none missing. The other arrays have one entry for each column."""

    returns: Floats
    #: How many returns it had.
    known: Ints
    #: Whether those were too few to fill in from. Its missing returns are then 0, and it must not be held.
    too_short: Bools
    #: The share of its known returns' variance that the factors explain; 1 if it lacked none.
    explained: Floats
    fewest: int

    @property
    def filled(self) -> Ints:
        """How many returns were filled in."""
        return (len(self.returns) - self.known) * ~self.too_short

    def require(self, names: Sequence[str], held: Bools, loc: Location, cure: str = _CURE) -> None:
        refuse_short(names, self.known, held & self.too_short, self.fewest, loc, cure)

    def notices(self, names: Sequence[str], held: Bools) -> list[Notice]:
        young = np.flatnonzero(held & (self.filled > 0))
        if not young.size:
            return []
        young = young[np.argsort(self.known[young], kind="stable")].tolist()
        message = (
            f"Missing history was filled in from the common factors for {quote_names([names[i] for i in young])}. "
            f"The shortest has {self.known[young[0]]} of the {len(self.returns)} returns used, and the factors "
            f"explain {self.explained[young[0]]:.0%} of its variance. Its own risk rests on those returns alone."
        )
        return [Notice(code="history_filled", message=message, severity="caution")]


def refuse_short(
    names: Sequence[str], known: Ints, short: Bools, fewest: int, loc: Location, cure: str = _CURE
) -> None:
    if short.any():
        raise FitError(
            "history_too_short",
            f"There is too little history for {quote_names(list(compress(names, short)))}: as few "
            f"as {known[short].min()} returns, where {fewest} are needed to fill in the rest from the common "
            f"factors. {cure}",
            loc,
        )


def fill_history(
    returns: Floats,
    convention: Convention,
    differences: Sequence[int] = (),
    *,
    own_risk: bool = True,
    filling: Filling = TUNING.filling,
) -> History:
    """`returns` is (rows, columns), with NaN for what is missing. Nothing is drawn at random.

    A missing return is b′f + e. The factors f are the principal components of the columns with a longer
    history, b is the column's regression on them, and e replays one of that regression's residuals. Without
    `own_risk`, e is 0, which leaves the expectation given the factors. The columns at the positions in
    `differences` hold changes of a rate, and have no floor.
    """
    absent = np.isnan(returns)
    rows, known = len(returns), len(returns) - absent.sum(axis=0)
    done, explained = known == rows, (known == rows).astype(float)
    too_short = ~done & (known < filling.fewest)
    if done.all():
        return History(returns, known, too_short, explained, filling.fewest)
    returns = np.where(absent, 0.0, returns)
    floor = np.full(known.size, -convention.one if convention.return_type == "simple" else -np.inf)
    floor[list(differences)] = -np.inf
    # In tiers, each with half the history of the last, so that the young can lean on the less young.
    tiers = np.where(done | too_short, -1, np.log2(rows / np.maximum(known, 1)).astype(int))
    for tier in np.unique(tiers[tiers >= 0]):
        factors, unrest = _factors(returns[:, done], filling)
        for group in _alike(absent, np.flatnonzero(tiers == tier)):
            seen, unseen = np.flatnonzero(~absent[:, group[0]]), np.flatnonzero(absent[:, group[0]])
            own = returns[np.ix_(seen, group)]
            used = factors[:, : seen.size // filling.fewest]
            slopes, residuals = _regress(own, used[seen], unrest[seen])
            values = used[unseen] @ slopes
            if own_risk:
                doubt = _doubt(rows - unseen, 3.0 + seen.size / filling.returns_per_degree)
                values += doubt[:, None] * _replay(residuals, used.shape[1], unrest, seen, unseen)
            returns[np.ix_(unseen, group)] = np.maximum(values, floor[group])
            sizes = root_mean_square(own)
            left = np.divide(root_mean_square(residuals), sizes, out=np.zeros(group.size), where=sizes > 0)
            explained[group] = np.maximum(1.0 - left**2, 0.0)
        done |= tiers == tier
    return History(returns, known, too_short, explained, filling.fewest)


def _alike(absent: Bools, columns: Ints) -> list[Ints]:
    """The columns, in groups that lack the same rows."""
    groups: dict[bytes, list[int]] = {}
    for column, pattern in zip(columns.tolist(), np.packbits(absent[:, columns].T, axis=1), strict=True):
        groups.setdefault(pattern.tobytes(), []).append(column)
    return [np.array(group) for group in groups.values()]


def _factors(complete: Floats, filling: Filling) -> tuple[Floats, Floats]:
    """The factors' returns, and how restless markets are about each row, as a multiple of the usual."""
    scaled = complete[:, np.ptp(complete, axis=0) > 0.0]
    if not scaled.size:
        return scaled, np.ones(len(scaled))
    scaled /= root_mean_square(scaled)
    sizes = np.abs(scaled).mean(axis=1)
    both_ways = np.column_stack([sizes, sizes[::-1]]) / sizes.mean()
    smooth = Filter.moving_average(2, filling.decay).volatility(both_ways)[1:]
    around = 0.5 * (smooth[:, 0] + smooth[::-1, 1]) - 1.0
    unrest = 1.0 + filling.shared_unrest * around
    return scaled @ principal_loadings(scaled / unrest[:, None], filling.factors).T, unrest


def _regress(own: Floats, factors: Floats, unrest: Floats) -> tuple[Floats, Floats]:
    """Slopes and residuals, by least squares with no intercept, in which restless rows count for less."""
    slopes = np.linalg.lstsq(factors / unrest[:, None], own / unrest[:, None], rcond=1e-6)[0]
    return np.asarray(slopes, np.float64), own - factors @ slopes


def _doubt(ages: Ints, degrees: float) -> Floats:
    """√(ν/χ²), at quantiles that the golden ratio spreads evenly. It would turn normal residuals into Student's.

    A few residuals leave their size unsure, and seldom hold a bad day.
    """
    return np.sqrt(degrees / chdtri(degrees, (0.5 + ages * _GOLDEN) % 1.0))


def _replay(residuals: Floats, factors: int, unrest: Floats, seen: Ints, unseen: Ints) -> Floats:
    """A residual for each unseen row, wider in restless times, and never narrower on the whole than those seen.

    A row borrows from the one whose age is its own, less leading binary digits until that is a seen one's.
    So columns of unlike ages mostly borrow from the same dates, and keep the dependence of their residuals.
    Their variance is the sum of squares over n − factors − 1.
    """
    ages = len(unrest) - 1 - unseen
    for digit in reversed(range(len(unrest).bit_length())):
        ages = np.where(ages >= seen.size, ages % (1 << digit), ages)
    donors = seen.size - 1 - ages
    # A drift that so few returns show is chance, and must not be replayed as if it had lasted for years.
    standard = residuals / unrest[seen, None]
    standard -= standard.mean(axis=0)
    replayed = standard[donors] * unrest[unseen, None]
    then, now = (np.sqrt(np.mean(unrest[some] ** 2)) for some in (unseen, seen))
    growth = max(then / now, 1.0)
    wanted = growth * root_mean_square(residuals) * np.sqrt(seen.size / (seen.size - factors - 1.0))
    # A few borrowed rows may all be quiet by chance, so each seen row counts once beside them.
    got = root_mean_square(np.vstack([replayed, then * standard]))
    return replayed * np.divide(wanted, got, out=np.zeros(got.size), where=got > 0.0)
