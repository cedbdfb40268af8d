"""Rough seconds of work on one core, fitted to timings from 3 to 100 columns."""

from tailcast.models.multivariate.dependence.covariances import most_news
from tailcast.models.multivariate.dependence.recursion import Kind
from tailcast.models.multivariate.laws.base import Law
from tailcast.models.multivariate.laws.two_piece import TwoPiece


def _evaluations(law: Law, k: int) -> float:
    return 22.0 + 0.15 * k if law.per_column else 14.0


def search_seconds(kind: Kind, law: Law, observations: int, k: int) -> float:
    date = 2e-7 + 5e-8 * k
    if isinstance(law, TwoPiece):
        date += 2.7e-8 * k**2 + 4.5e-10 * k**3
    elif kind != "constant":
        date += 1.5e-9 * k**2 + 4e-11 * k**3
        date *= 2.7 if law.per_column else 1.5 if kind == "cdcc" else 1.0
    return _evaluations(law, k) * (5e-4 + observations * date)


def quantile_seconds(law: Law, observations: int, k: int) -> float:
    """What a copula's search costs besides."""
    return _evaluations(law, k) * k * (3e-7 * observations + (1.2e-3 if law.per_column else 0.0))


def simulation_seconds(kind: Kind, law: Law, k: int, horizon: int, paths: int) -> float:
    each = 4e-8 + horizon * k * (4e-8 + 1e-10 * k)
    if kind != "constant":
        step = 2 if kind == "adcc" else 1
        ranks = range(step, min(step * (horizon - 1), most_news(k, law.needs_cholesky)) + 1, step)
        if law.needs_cholesky:
            each += sum(rank * (3e-8 + 1e-10 * k**2 + 3.5e-10 * k * rank) for rank in ranks)
        else:
            each += sum(ranks) * (2e-8 + 1e-9 * k)
        each += (horizon - 1 - len(ranks)) * (4e-9 * k**2 + 8e-11 * k**3)
    return paths * each
