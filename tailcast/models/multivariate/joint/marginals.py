"""Each column's own mean and scale: returns = mean + scale × residual."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tailcast.errors import InputError, quote_names
from tailcast.models.univariate.column_paths import ColumnPaths
from tailcast.models.univariate.model import Univariate
from tailcast.numerics.arrays import Floats, floats
from tailcast.series.sample import Sample
from tailcast.specs.base import Notice, Severity
from tailcast.specs.models import UnivariateSpec

#: (origin, count) -> a function from each period's residuals (k, count) to its returns.
Futures = Callable[[int, int], Callable[[Floats], Floats]]


class Marginals(ABC):
    """`returns` are (k, rows)."""

    @abstractmethod
    def filter(self, returns: Floats) -> tuple[Floats, Floats]:
        """The mean and scale of each row, and of the one after the last."""

    @abstractmethod
    def futures(self, returns: Floats) -> Futures:
        """From any origin within these returns, or after the last."""

    @abstractmethod
    def state(self) -> dict[str, Any]: ...

    def residuals(self, returns: Floats) -> Floats:
        mean, scale = self.filter(returns)
        return (returns - mean[:, :-1]) / scale[:, :-1]


@dataclass(frozen=True, eq=False)
class Scaling(Marginals):
    """A fixed mean and scale, (k, 1), for a model whose joint recursion moves the variances too."""

    mean: Floats
    scale: Floats

    @classmethod
    def estimate(cls, returns: Floats, has_mean: bool) -> Self:
        mean = returns.mean(axis=1, keepdims=True) if has_mean else np.zeros((len(returns), 1))
        return cls(mean, np.sqrt(np.mean((returns - mean) ** 2, axis=1, keepdims=True)))

    def filter(self, returns: Floats) -> tuple[Floats, Floats]:
        shape = len(returns), returns.shape[1] + 1
        return np.broadcast_to(self.mean, shape), np.broadcast_to(self.scale, shape)

    def futures(self, returns: Floats) -> Futures:
        return lambda origin, count: lambda residuals: self.mean + self.scale * residuals

    def state(self) -> dict[str, Any]:
        return {"mean": self.mean[:, 0].tolist(), "scale": self.scale[:, 0].tolist()}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        return cls(floats(state["mean"])[:, None], floats(state["scale"])[:, None])


@dataclass(frozen=True, eq=False)
class Univariates(Marginals):
    models: Sequence[Univariate]

    @classmethod
    def estimate(cls, spec: UnivariateSpec, sample: Sample, warm: Self | None) -> Self:
        models = []
        for index, name in enumerate(sample.columns):
            with within("marginal", f"Column {quote_names([name])}: "):
                hint = warm.models[index] if warm else None
                models.append(Univariate.estimate(spec, sample.column(index), hint))
        return cls(models)

    def filter(self, returns: Floats) -> tuple[Floats, Floats]:
        both = np.array([model.filter(row) for model, row in zip(self.models, returns, strict=True)])
        return both[:, 0], both[:, 1]

    def futures(self, returns: Floats) -> Futures:
        return ColumnPaths(self.models, returns).start

    def state(self) -> dict[str, Any]:
        return {"models": [model.state() for model in self.models]}

    @classmethod
    def restore(cls, spec: UnivariateSpec, state: dict[str, Any]) -> Self:
        return cls([Univariate.restore(spec, saved) for saved in state["models"]])


@contextmanager
def within(field: str, prefix: str = "") -> Iterator[None]:
    """Points an error about a model at the field of this spec that holds that model."""
    try:
        yield
    except InputError as error:
        loc = ("model", field, *error.loc[1:]) if error.loc[:1] == ("model",) else error.loc
        raise type(error)(error.code, prefix + error.message, loc) from error


def by_column(notices: Mapping[str, Sequence[Notice]]) -> list[Notice]:
    """One warning of each kind, naming the columns that gave it."""
    messages: dict[tuple[str, Severity], dict[str, str]] = {}
    for column, own in notices.items():
        for notice in own:
            messages.setdefault((notice.code, notice.severity), {}).setdefault(column, notice.message)
    merged = []
    for (code, severity), given in messages.items():
        columns, first = list(given), next(iter(given.values()))
        names = f"Column{'s' * (len(columns) > 1)} {quote_names(columns)}"
        example = "" if len(set(given.values())) == 1 else f", for instance {quote_names(columns[:1])}"
        merged.append(Notice(code=code, message=f"{names}{example}: {first}", severity=severity))
    return merged
