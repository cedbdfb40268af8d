"""One row of a parameter table. Estimation, validation, the catalogue and the docs all read these."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameter:
    """Bounds and start hold for data scaled to unit variance; the whole closed box must be valid."""

    name: str
    description: str
    lower: float
    upper: float
    start: float
    #: Search over 1/value, in which the likelihood of a degrees-of-freedom parameter is near quadratic.
    reciprocal: bool = False
    #: The value is in the data's unit, so the bounds do not apply to it as the caller sees it.
    has_unit: bool = False
    #: False for one that stays at `start` unless the request fixes it elsewhere.
    estimated: bool = True

    @property
    def search_box(self) -> tuple[float, float, float]:
        """Lower bound, upper bound and start, as the search sees them."""
        if self.reciprocal:
            return 1.0 / self.upper, 1.0 / self.lower, 1.0 / self.start
        return self.lower, self.upper, self.start
