"""From the law that a model gives to that of the position which is held."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from tailcast.numerics.arrays import Floats
from tailcast.predictive.base import Predictive
from tailcast.series.sample import REMNANT, Convention, Sample
from tailcast.specs.base import Notice

# A tail is cut at these shares of its probability: finely where the quantile function is steep.
_EDGES = np.linspace(0.0, 1.0, 129)[1:] ** 4
_SHARES = np.diff(_EDGES, prepend=0.0)


def held(law: Predictive, sample: Sample) -> Predictive:
    """The law of `sample.realized`, given a model's law of `sample.portfolio`."""
    if sample.convention.return_type == "simple" and (bounds := sample.bounds) != (-np.inf, np.inf):
        law = Bounded(law, bounds)
    if sample.direction > 0:
        return law
    return OppositeInLogs(law, sample.convention) if sample.convention.return_type == "log" else Opposite(law)


def tail_slices(law: Predictive, p: Floats, upper: bool) -> Floats:
    """(dates, j, slices): the exact mean of each slice of each tail."""
    edges = p[..., None] * _EDGES
    means = law.tail_mean(edges.reshape(*p.shape[:-1], -1), upper).reshape(len(law), p.shape[-1], -1)
    return np.diff(means * _EDGES, prepend=0.0) / _SHARES


def tail_mean_of(function: Callable[[Floats], Floats], law: Predictive, p: Floats, upper: bool) -> Floats:
    """E[f(X) | X in the tail] for a smooth f: Σ shareₖ f(meanₖ), with Richardson's step against slices twice
    as wide for f's curvature within them."""
    means, wide = tail_slices(law, p, upper), _SHARES[::2] + _SHARES[1::2]
    pairs = (means * _SHARES).reshape(*means.shape[:-1], -1, 2).sum(axis=-1) / wide
    return (4.0 * function(means) @ _SHARES - function(pairs) @ wide) / 3.0


class Bounded(Predictive):
    """Holds VaR and ES to all that there is to lose. The rest of the law stays the model's."""

    def __init__(self, law: Predictive, bounds: tuple[float, float]) -> None:
        self._law, self._bounds = law, bounds
        self.method, self.mean, self.volatility = law.method, law.mean, law.volatility
        self.skewness, self.kurtosis, self.selected = law.skewness, law.kurtosis, law.selected
        self._reached = False

    def quantile(self, p: Floats, upper: bool = False) -> Floats:
        return np.clip(self._law.quantile(p, upper), *self._bounds)

    def tail_mean(self, p: Floats, upper: bool = False) -> Floats:
        unbounded = self._law.tail_mean(p, upper)
        bounded = np.clip(unbounded, *self._bounds)
        self._reached |= bool(np.isin(bounded, self._bounds).any())
        return bounded

    def cdf(self, x: Floats) -> Floats:
        return self._law.cdf(x)

    def log_density(self, x: Floats) -> Floats | None:
        return self._law.log_density(x)

    def joint_log_density(self, returns: Floats) -> Floats | None:
        return self._law.joint_log_density(returns)

    def standard_errors(self, p: Floats, upper: bool = False) -> tuple[Floats, Floats] | None:
        return self._law.standard_errors(p, upper)

    def contributions(self, p: Floats, upper: bool = False) -> tuple[Floats, Floats] | None:
        shares = self._law.contributions(p, upper)
        return shares and (
            _adding_up(shares[0], self.quantile(p, upper)),
            _adding_up(shares[1], self.tail_mean(p, upper)),
        )

    def warnings(self, p: float) -> list[Notice]:
        """Ask after `tail_mean`: only a tail that was asked for is warned of."""
        message = (
            "The model's VaR or ES reaches the loss of everything that is held, and was capped there. Moves "
            "this large are beyond a model of simple returns: check the latest data, or use return_type log."
        )
        capped = [Notice(code="loss_capped", message=message, severity="serious")] if self._reached else []
        return [*self._law.warnings(p), *capped]

    @classmethod
    def merge(cls, laws: Sequence[Predictive]) -> Sequence[Predictive]:
        alike = [law for law in laws if isinstance(law, Bounded)]
        if len(alike) < len(laws) or len({law._bounds for law in alike}) > 1:
            return laws
        inner = [law._law for law in alike]
        return [Bounded(law, alike[0]._bounds) for law in type(inner[0]).merge(inner)]


class _Mirrored(Predictive):
    """Of the other side of the same trade: one's lower tail is the other's upper."""

    def __init__(self, law: Predictive) -> None:
        self.opposite, self.method, self.selected = law, law.method, law.selected

    def __len__(self) -> int:
        return len(self.opposite)

    def joint_log_density(self, returns: Floats) -> Floats | None:
        return self.opposite.joint_log_density(returns)

    def warnings(self, p: float) -> list[Notice]:
        return self.opposite.warnings(p)


class Opposite(_Mirrored):
    """Of −X."""

    def __init__(self, law: Predictive) -> None:
        super().__init__(law)
        self.mean, self.volatility, self.kurtosis = 0.0 - law.mean, law.volatility, law.kurtosis
        self.skewness = None if law.skewness is None else -law.skewness

    def quantile(self, p: Floats, upper: bool = False) -> Floats:
        return -self.opposite.quantile(p, not upper)

    def tail_mean(self, p: Floats, upper: bool = False) -> Floats:
        return -self.opposite.tail_mean(p, not upper)

    def cdf(self, x: Floats) -> Floats:
        return 1.0 - self.opposite.cdf(-x)

    def log_density(self, x: Floats) -> Floats | None:
        return self.opposite.log_density(-x)

    def standard_errors(self, p: Floats, upper: bool = False) -> tuple[Floats, Floats] | None:
        return self.opposite.standard_errors(p, not upper)

    def contributions(self, p: Floats, upper: bool = False) -> tuple[Floats, Floats] | None:
        shares = self.opposite.contributions(p, not upper)
        return shares and (-shares[0], -shares[1])

    @classmethod
    def merge(cls, laws: Sequence[Predictive]) -> Sequence[Predictive]:
        inner = [law.opposite for law in laws if isinstance(law, Opposite)]
        return [Opposite(law) for law in type(inner[0]).merge(inner)] if len(inner) == len(laws) else laws


class OppositeInLogs(_Mirrored):
    """Of ln(2 − exp X), which loses in money what X gains."""

    def __init__(self, law: Predictive, convention: Convention) -> None:
        super().__init__(law)
        self._turn, self._one, self._ruined = convention.opposite, convention.one, False

    @cached_property
    def _halves(self) -> Floats:
        halves = [tail_slices(self.opposite, np.array([0.5]), upper) for upper in (False, True)]
        return self._turn(np.concatenate(halves, axis=1))

    @cached_property
    def mean(self) -> Floats:  # type: ignore[override]
        return (self._halves @ _SHARES).mean(axis=1)

    @cached_property
    def volatility(self) -> Floats:  # type: ignore[override]
        return np.sqrt(((self._halves - self.mean[:, None, None]) ** 2 @ _SHARES).mean(axis=1))

    def quantile(self, p: Floats, upper: bool = False) -> Floats:
        return self._turn(self.opposite.quantile(p, not upper))

    def tail_mean(self, p: Floats, upper: bool = False) -> Floats:
        slices = tail_slices(self.opposite, p, not upper)
        # Any power tail ruins a short position somewhere. It matters once it is a hundredth of the tail.
        self._ruined |= bool(((slices >= self._one * np.log(2.0 - REMNANT)) @ _SHARES > 0.01).any())
        return self._turn(slices) @ _SHARES

    def cdf(self, x: Floats) -> Floats:
        return 1.0 - self.opposite.cdf(self._turn(x))

    def log_density(self, x: Floats) -> Floats | None:
        turned = self._turn(x)
        density = self.opposite.log_density(turned)
        return None if density is None else density + (x - turned) / self._one

    def standard_errors(self, p: Floats, upper: bool = False) -> tuple[Floats, Floats] | None:
        """Times the slope, exp(X − the opposite of X)."""
        if (errors := self.opposite.standard_errors(p, not upper)) is None:
            return None
        at = self.opposite.quantile(p, not upper), self.opposite.tail_mean(p, not upper)
        var, es = (np.exp((x - self._turn(x)) / self._one) * (x < self._one * np.log(2.0)) for x in at)
        return errors[0] * var, errors[1] * es

    def contributions(self, p: Floats, upper: bool = False) -> tuple[Floats, Floats] | None:
        shares = self.opposite.contributions(p, not upper)
        return shares and (
            _adding_up(shares[0], self.quantile(p, upper)),
            _adding_up(shares[1], self.tail_mean(p, upper)),
        )

    def warnings(self, p: float) -> list[Notice]:
        """Ask after `tail_mean`: only a tail that was asked for is warned of."""
        message = (
            "In its tail this short position loses all its value, which has no log return. That counts as a "
            f"loss of {1 - REMNANT:.2%} in var and es, though not in money. Use simple returns."
        )
        ruin = [Notice(code="loss_capped", message=message, severity="serious")] if self._ruined else []
        return [*super().warnings(p), *ruin]


def _adding_up(shares: Floats, totals: Floats) -> Floats:
    sums = shares.sum(axis=-1)
    return shares * np.divide(totals, sums, out=np.ones(sums.shape), where=sums != 0.0)[..., None]
