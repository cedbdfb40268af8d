"""Rough seconds of work on one core, fitted to timings from 2 to 100 columns."""

from tailcast.models.multivariate.dependence.recursion import Kind
from tailcast.models.multivariate.laws.base import Law


def _evaluations(law: Law, k: int) -> float:
    return 22.0 + 0.15 * k if law.per_column else 14.0


def search_seconds(kind: Kind, law: Law, observations: int, k: int) -> float:
    matrices = 0.0 if kind == "constant" else 1.8e-8 * k**2 + 3e-10 * k**3
    each = 5e-4 + observations * (2e-7 + 5e-8 * k + matrices) * (1.5 if law.per_column else 1.0)
    return _evaluations(law, k) * each


def quantile_seconds(law: Law, observations: int, k: int) -> float:
    """What a copula's search costs besides."""
    return _evaluations(law, k) * k * (3e-7 * observations + (1.2e-3 if law.per_column else 0.0))


def simulation_seconds(kind: Kind, law: Law, k: int, horizon: int, paths: int) -> float:
    matrices = 0.0 if kind == "constant" else 7e-9 * k**2 + 8e-11 * k**3
    return paths * (4e-8 + horizon * k * (2.5e-8 + 1e-10 * k) + (horizon - 1) * matrices)
