"""The registry of standardised distributions."""

from tailcast.distributions.base import Distribution
from tailcast.distributions.normal import Normal

_ALL: list[Distribution] = [
    Normal(),
]
DISTRIBUTIONS = {distribution.name: distribution for distribution in _ALL}
