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
