"""The kinds of job. They are named, not imported, so that a script loads only those that it runs."""

import functools
import pkgutil
from typing import Any

from tailcast.operations.base import Operation

KINDS = {
    "forecast": "forecast:FORECAST",
    "run": "run:RUN",
    "fit": "fit:FIT",
    "backtest": "backtest:BACKTEST",
    "evaluation": "evaluation:EVALUATION",
    "comparison": "comparison:COMPARISON",
}


@functools.cache
def operation(kind: str) -> Operation[Any, Any]:
    return pkgutil.resolve_name(f"tailcast.operations.{KINDS[kind]}")


def operations() -> list[Operation[Any, Any]]:
    return [operation(kind) for kind in KINDS]
