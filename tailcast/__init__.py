"""Tailcast forecasts market risk. The names here and `tailcast.client` are public; the rest is internal.

data = tailcast.read("prices.csv")
print(tailcast.forecast(data, model="garch:student", levels=[0.99]))
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tailcast.interface.answers import Dataset, Job, TailcastError
    from tailcast.local.calls import backtest, compare, evaluate, fit, forecast, load, read, run, what_if

__version__ = "0.2.0"
__all__ = [
    "Dataset",
    "Job",
    "TailcastError",
    "backtest",
    "compare",
    "evaluate",
    "fit",
    "forecast",
    "load",
    "read",
    "run",
    "what_if",
]


def __getattr__(name: str) -> Any:
    """On first use, so that `import tailcast.client` loads nothing of the library."""
    if name not in __all__:
        raise AttributeError(f"module 'tailcast' has no attribute {name!r}")
    home = "interface.answers" if name[0].isupper() else "local.calls"
    return getattr(importlib.import_module(f"tailcast.{home}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
