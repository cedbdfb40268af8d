"""Where intraday bars lie in their day, and how the size of a return depends on that."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import ndimage, special

from tailcast.numerics.arrays import Floats, Ints, floats

#: The slot of a row that has no time.
UNKNOWN = -1
_DAY = 86_400
#: A pause this long, and of over two bars, is a night. A lunch break is shorter.
_NIGHT = 3 * 3600
_MOST_SLOTS = 1440
_FEWEST_DAYS = 5
#: A pattern is used if it is this unlikely by chance, and some slots are this many times as large as others.
_CHANCE, _SPREAD = 1e-4, 1.3
#: A slot this many standard errors from its neighbours keeps its own factor.
_APART = 3.0


def slots_of(dates: Sequence[str] | None, known: int | None = None) -> Ints | None:
    """Each bar's place in its day; None unless a day has several. The first `known` rows give the layout.

    Where the market closes at night, slot 0 is the return across the night and the others count from it, so
    that a change of clocks moves nothing. Otherwise they count from midnight.
    """
    if not dates or len(dates[0]) <= 10 or not all(dates):
        return None
    times = np.array(dates, dtype="datetime64[s]").astype(np.int64)
    steps, layout = np.diff(times), slice(None if known is None else known - 1)
    if not steps[layout].size or (step := float(np.quantile(steps[layout], 0.4, method="lower"))) > _DAY / 2:
        return None
    width = max(step, _DAY / _MOST_SLOTS)
    nights = (steps >= _NIGHT) & (steps > 2 * step)
    if 2 * nights[layout].sum() < np.unique(times[:known] // _DAY).size:
        return np.rint(times % _DAY / width).astype(np.int64) % round(_DAY / width)
    opens = times[1:][nights]
    # The data may begin within a session. It opened at the same time of day as the next one.
    opens = np.append(times[0] - (times[0] - opens[0]) % _DAY, opens)
    since = times - opens[np.append(0, np.cumsum(nights))]
    return np.ceil(since % _DAY / width - (0.5 if width == step else 0.0)).astype(np.int64)


@dataclass(frozen=True, eq=False)
class TimeOfDay:
    """A return is its slot's factor times one whose volatility has no daily pattern."""

    #: By slot. Their mean square over the sample is 1.
    factors: Floats
    #: The slot that most often comes after each.
    following: Ints

    @classmethod
    def estimate(cls, returns: Floats, slots: Ints | None) -> Self | None:
        """None unless there is a clear pattern.

        A slot's factor is its mean |r|, once each |r| is divided by the mean over the day around it. It is
        smoothed over neighbouring slots, except for slot 0 and those that stand out, such as a closing auction.
        """
        if slots is None or not (timed := slots != UNKNOWN).any():
            return None
        sizes, slots = np.abs(returns[timed]), slots[timed]
        counts = np.bincount(slots)
        seen = np.flatnonzero(counts >= _FEWEST_DAYS)
        if seen.size < 2:
            return None
        level = ndimage.uniform_filter1d(sizes, seen.size * (1 + 20 // seen.size), mode="reflect")
        sizes = np.divide(sizes, level, out=np.zeros(sizes.size), where=level > 1e-9 * sizes.mean())
        # In roots, for the test and the errors to bear heavy tails.
        if not _differs(np.sqrt(sizes), slots, counts):
            return None
        means = np.bincount(slots, sizes)[seen] / counts[seen]
        means = np.maximum(means, 0.05 * np.median(means[means > 0]))
        by_slot = np.interp(np.arange(counts.size), seen, means)
        errors = (sizes / by_slot[slots]).std() / np.sqrt(counts[seen])
        factors = np.interp(np.arange(counts.size), seen, np.exp(_smoothed(np.log(means), errors)))
        if factors.max() < _SPREAD * factors.min():
            return None
        pairs, often = np.unique(slots[:-1] * counts.size + slots[1:], return_counts=True)
        following = np.full(counts.size, seen[0])
        for pair in pairs[np.argsort(often, kind="stable")].tolist():
            following[pair // counts.size] = pair % counts.size
        return cls(floats(factors / np.sqrt(np.mean(factors[slots] ** 2))), following)

    def state(self) -> dict[str, Any]:
        return {"factors": self.factors.tolist(), "following": self.following.tolist()}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        return cls(floats(state["factors"]), np.array(state["following"]))

    def placed(self, slots: Ints) -> Ints:
        """A bar later than any before is in the last slot. One without a time follows the bar before it."""
        placed = np.minimum(slots, self.factors.size - 1)
        for row in np.flatnonzero(placed == UNKNOWN).tolist():
            placed[row] = self.following[placed[row - 1]]
        return placed

    def ahead(self, placed: Ints, origins: Ints, horizon: int) -> Floats:
        """(origins, horizon): the factors of the bars that usually follow the rows before each origin."""
        slots = np.where(origins > 0, self.following[placed[origins - 1]], placed[0])
        factors = np.empty((origins.size, horizon))
        for period in range(horizon):
            factors[:, period], slots = self.factors[slots], self.following[slots]
        return factors


def _differs(values: Floats, slots: Ints, counts: Ints) -> bool:
    """The F test of one-way analysis of variance."""
    means, groups = np.bincount(slots, values) / np.maximum(counts, 1), np.count_nonzero(counts)
    between = counts @ (means - values.mean()) ** 2 / (groups - 1)
    within = ((values - means[slots]) ** 2).sum() / (values.size - groups)
    return bool(within > 0 and special.fdtrc(groups - 1, values.size - groups, between / within) < _CHANCE)


def _smoothed(logs: Floats, errors: Floats) -> Floats:
    """A local line through the slots that lie near their neighbours' median; the others stay as they are."""
    places, width = np.arange(logs.size), logs.size / 25.0
    if width < 0.7:
        return logs
    middle = ndimage.median_filter(logs, 2 * int(2 * width) + 1, mode="mirror")
    apart = (np.abs(logs - middle) > _APART * errors) | (places == 0)
    offsets = places[None] - places[:, None]
    weights = np.exp(-0.5 * (offsets / width) ** 2) * ~apart
    s0, s1, s2 = ((weights * offsets**power).sum(axis=1) for power in range(3))
    line = weights * (s2[:, None] - offsets * s1[:, None]) @ logs
    spread = s0 * s2 - s1**2
    return np.divide(line, spread, out=logs.copy(), where=~apart & (spread > 1e-6))
