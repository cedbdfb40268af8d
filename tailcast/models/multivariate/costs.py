"""Rough seconds of work on one core, fitted to timings from 2 to 100 columns."""

from tailcast.models.multivariate.laws.base import Law
from tailcast.models.multivariate.recursion import Kind


def _evaluations(law: Law, k: int) -> float:
    return 22.0 + 0.15 * k if law.per_column else 14.0


def search_seconds(kind: Kind, law: Law, observations: int, k: int) -> float:
    matrices = 0.0 if kind == "constant" else 1.2e-8 * k**2 + 3.5e-10 * k**3
    each = 2e-4 + observations * (1e-7 + 3e-8 * k + matrices) * (2.0 if law.per_column else 1.0)
    return _evaluations(law, k) * each


def quantile_seconds(law: Law, observations: int, k: int) -> float:
    """What a copula's search costs besides."""
    return _evaluations(law, k) * k * (6e-8 * observations + (1e-3 if law.per_column else 0.0))


def simulation_seconds(kind: Kind, k: int, horizon: int, paths: int) -> float:
    matrices = 0.0 if kind == "constant" else 2.5e-9 * k**2 + 8e-11 * k**3
    return paths * (1e-8 + horizon * k * (1.5e-8 + 1e-10 * k) + (horizon - 1) * matrices)
