"""The registry of volatility recursions."""

from tailcast.volatility.aparch import Aparch
from tailcast.volatility.base import Volatility
from tailcast.volatility.constant import Constant
from tailcast.volatility.egarch import Egarch
from tailcast.volatility.ewma import Ewma
from tailcast.volatility.fgarch import Fgarch
from tailcast.volatility.garch import Garch
from tailcast.volatility.gjr import Gjr
from tailcast.volatility.ngarch import Ngarch

_ALL: list[Volatility] = [Gjr(), Garch(), Aparch(), Fgarch(), Ngarch(), Egarch(), Ewma(), Constant()]
VOLATILITIES = {volatility.name: volatility for volatility in _ALL}
