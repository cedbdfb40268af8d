"""Simulated futures of many series at once, each under its own estimate of one spec."""

from collections.abc import Callable, Sequence

import numpy as np
from numba import types

from tailcast.likelihood.filtering import advance_paths
from tailcast.models.univariate.history import Filter
from tailcast.models.univariate.model import Univariate
from tailcast.models.univariate.paths import Paths
from tailcast.numerics.arrays import Floats, Ints, floats
from tailcast.numerics.compiled import F1, F2, INT, VOID, caller, kernel
from tailcast.volatility.long_memory import LongMemory

_call_advance = caller(advance_paths.signature)


@kernel(VOID(INT, types.int64[:, ::1], F2, F1, F1, F2, F2, F2))
def _advance_each(
    address: int,
    layouts: Ints,
    thetas: Floats,
    intercepts: Floats,
    scales: Floats,
    levels: Floats,
    z: Floats,
    returns: Floats,
) -> None:
    for i in range(len(z)):
        _call_advance(address, (layouts[i], thetas[i], intercepts[i], scales[i], levels[i], z[i], returns[i]))


class ColumnPaths:
    """A block of a joint simulation has few paths, so one call moves all series whose only state is a level."""

    def __init__(self, estimates: Sequence[Univariate], returns: Floats) -> None:
        models = [estimate._filter for estimate in estimates]
        self._series = series = [
            (model, model.history(row, None, row.size)) for model, row in zip(models, returns, strict=True)
        ]
        self._is_plain = all(_has_level_alone(model) for model in models)
        if self._is_plain:
            self._levels = np.array([history.states[0] for _, history in series])
            self._constants = (
                np.array([model.structure.layout for model in models]),
                np.array([model.theta for model in models]),
                np.array([model.theta[0] if model.structure.first else 0.0 for model in models]),
                np.array([model.scale for model in models]),
            )

    def start(self, origin: int, count: int) -> Callable[[Floats], Floats]:
        """A function from each period's standardised shocks (series, count) to its returns."""
        if not self._is_plain:
            each = [Paths(model, history, origin, count) for model, history in self._series]
            return lambda z: np.array([paths.step(row) for paths, row in zip(each, z, strict=True)])
        levels = np.repeat(self._levels[:, [origin]], count, axis=1)

        def step(z: Floats) -> Floats:
            returns = np.empty(levels.shape)
            _advance_each(advance_paths.address, *self._constants, levels, floats(z), returns)
            return returns

        return step


def _has_level_alone(model: Filter) -> bool:
    structure = model.structure
    return (
        structure.lags.stop <= 1
        and not any(structure.terms)
        and not isinstance(structure.volatility, LongMemory)
    )
