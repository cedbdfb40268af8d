"""The registry of standardised distributions."""

from tailcast.distributions.azzalini_skew_normal import AzzaliniSkewNormal
from tailcast.distributions.azzalini_skew_t import AzzaliniSkewT
from tailcast.distributions.base import Distribution
from tailcast.distributions.ged import Ged
from tailcast.distributions.gh_skew_t import GhSkewT
from tailcast.distributions.hansen_skew_t import HansenSkewT
from tailcast.distributions.johnson_su import JohnsonSu
from tailcast.distributions.noncentral_t import NoncentralT
from tailcast.distributions.normal import Normal
from tailcast.distributions.pearson_iv import PearsonIV
from tailcast.distributions.sgt import Sgt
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
    JohnsonSu(),
    Sgt(),
    GhSkewT(),
    PearsonIV(),
    NoncentralT(),
    AzzaliniSkewNormal(),
    AzzaliniSkewT(),
]
DISTRIBUTIONS = {distribution.name: distribution for distribution in _ALL}
