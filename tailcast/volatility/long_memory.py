"""What a variance provides that is linear in all past squared residuals, and that no one level can carry."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from tailcast.numerics.arrays import Floats
from tailcast.volatility.base import Volatility

#: How far a fixed parameter may lie beyond a limit that others set, so that an estimate can be sent back.
ROUNDING = 1e-12
#: Takes each path's z, moves its variance on by one period, and returns its residual σz.
Advance = Callable[[Floats], Floats]


class LongMemory(Volatility, ABC):
    """It has no `step`. `theta` holds its parameters, each of which is linear in any one coordinate.

    `start` stands for every squared residual and variance before the sample.
    """

    memory: str | None = None

    @abstractmethod
    def levels(self, theta: Floats, squares: Floats, start: float) -> Floats:
        """(rows, n + 1): σ², then any other state. No bit of a column depends on a later square."""

    @abstractmethod
    def with_slopes(
        self, theta: Floats, squares: Floats, start: float, d_squares: Floats, d_start: Floats
    ) -> tuple[Floats, Floats]:
        """The n + 1 variances, and their derivatives: in each row of `d_squares` and `d_start`, then in theta."""

    @abstractmethod
    def paths(self, theta: Floats, squares: Floats, start: float, state: Floats, count: int) -> Advance:
        """From after these squares, where `levels` has the column `state`."""
