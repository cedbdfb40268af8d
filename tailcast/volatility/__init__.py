"""The registry of volatility recursions."""

from pkgutil import resolve_name

from tailcast.volatility.base import Volatility

_CLASSES = (
    "gjr:Gjr",
    "garch:Garch",
    "aparch:Aparch",
    "fgarch:Fgarch",
    "ngarch:Ngarch",
    "egarch:Egarch",
    "igarch:Igarch",
    "cgarch:Cgarch",
    "figarch:Figarch",
    "realized_garch:RealizedGarch",
    "ewma:Ewma",
    "constant:Constant",
)
VOLATILITIES: dict[str, Volatility] = {
    part.name: part for part in (resolve_name(f"{__name__}.{name}")() for name in _CLASSES)
}
