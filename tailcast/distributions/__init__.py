"""The registry of standardised distributions."""

from tailcast.distributions.base import Distribution
from tailcast.distributions.ged import Ged
from tailcast.distributions.hansen_skew_t import HansenSkewT
from tailcast.distributions.normal import Normal
from tailcast.distributions.skew_ged import SkewGed
from tailcast.distributions.skew_normal import SkewNormal
from tailcast.distributions.skew_student import SkewStudent
from tailcast.distributions.student import Student

_ALL: list[Distribution] = [
    Normal(),
    Student(),
    Ged(),
    SkewNormal(),
    SkewStudent(),
    SkewGed(),
    HansenSkewT(),
]
DISTRIBUTIONS = {distribution.name: distribution for distribution in _ALL}
