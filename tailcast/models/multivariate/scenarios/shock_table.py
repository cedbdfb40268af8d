"""From a copula's draws to each column's residuals, z = F⁻¹(G(x)), by a table."""

from collections.abc import Sequence

import numpy as np

from tailcast.distributions.base import Distribution
from tailcast.numerics.arrays import Floats, floats
from tailcast.numerics.compiled import F2, F3, VOID, kernel
from tailcast.predictive.base import Predictive

# Cells are equal in x/(_BEND + |x|), so they reach |x| = 4,000 and err by about 1e-5 where risk is measured.
_CELLS, _BEND = 2048, 4.0
_RAREST = 1e-13


@kernel(VOID(F3, F2, F2))
def _look_up(lines: Floats, x: Floats, out: Floats) -> None:
    for i in range(x.shape[0]):
        own, given, found = lines[i], x[i], out[i]
        # Apart, so that the divisions are vectorised.
        for n in range(given.size):
            position = 0.5 * _CELLS * (1.0 + given[n] / (_BEND + abs(given[n])))
            found[n] = position if position < _CELLS else _CELLS - 1.0
        for n in range(given.size):
            cell = np.uint32(found[n])
            found[n] = own[cell, 0] + own[cell, 1] * given[n]


class ShockTable:
    """Straight between the nodes, and flat beyond the last."""

    def __init__(self, margin: Distribution, rows: Floats, laws: Sequence[Predictive]) -> None:
        grid = np.linspace(-1.0, 1.0, _CELLS + 1)[1:-1]
        x = _BEND * grid / (1.0 - np.abs(grid))
        chances = np.clip(margin.cdf(rows, np.tile(x, (len(rows), 1))), _RAREST, 1.0 - _RAREST)
        pairs = zip(laws, np.broadcast_to(chances, (len(laws), x.size)), strict=True)
        z = np.vstack([law.quantile(p) for law, p in pairs])
        slopes = np.diff(z) / np.diff(x)
        intercepts = np.hstack([z[:, :1], z[:, :-1] - slopes * x[:-1], z[:, -1:]])
        #: (columns, cells, 2): each cell's intercept beside its slope.
        self._lines = floats(np.stack([intercepts, np.pad(slopes, ((0, 0), (1, 1)))], axis=2))

    def __call__(self, x: Floats) -> Floats:
        out = np.empty(x.shape)
        _look_up(self._lines, floats(x), out)
        return out
