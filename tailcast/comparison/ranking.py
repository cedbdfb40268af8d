"""Ranks the models of one series by one loss."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr

from tailcast.comparison.bootstrap import resample
from tailcast.comparison.confidence_set import confidence_set_p_values
from tailcast.comparison.layout import FEWEST_DATES, Layout
from tailcast.comparison.pair_tests import diebold_mariano, giacomini_white
from tailcast.comparison.superior import superior_ability_p_values
from tailcast.numerics.arrays import Floats, Ints, nullable
from tailcast.specs.comparisons import Pair, RankedModel

TIE = "The losses are the same: a tie."
_TOO_FEW = f"It needs at least {FEWEST_DATES} common dates."
_CONSTANT = "The losses are a constant apart, so their difference has no variance."
_OVERLAP = "It does not apply to overlapping returns: the last difference is not known at the forecast."


def rank(losses: dict[str, Floats], layout: Layout) -> tuple[list[RankedModel], list[Pair], str | None]:
    """The models best first, their pairs, and why there is no confidence set, if there is none."""
    if not losses:
        return [], [], "No model has this loss."
    names, matrix = list(losses), np.array(list(losses.values()))
    twins = _twins(matrix)
    matrix = matrix[twins]
    means = matrix.mean(axis=1)
    p_values, reason = _bootstrap_tests(matrix, twins, layout)
    models = [
        RankedModel(
            name=names[i],
            backtest_id=layout.backtest_ids[names[i]],
            rank=1 + int(np.count_nonzero(means < means[i])),
            mean_loss=float(means[i]),
            mcs_p_value=None if p_values is None else float(p_values[0, i]),
            in_mcs=None if p_values is None else bool(p_values[0, i] > layout.request.significance),
            spa_p_value=None if p_values is None else float(p_values[1, i]),
        )
        for i in np.argsort(means, kind="stable")
    ]
    a, b = np.triu_indices(len(names), 1)
    wanted = layout.all_pairs | (a == means.argmin()) | (b == means.argmin())
    return models, _pairs(names, matrix, a[wanted], b[wanted], twins, layout), reason


def _twins(losses: Floats) -> Ints:
    """For each model, the first whose losses are the same but for rounding."""
    twins, means = np.arange(len(losses)), losses.mean(axis=1)
    for i, own in enumerate(losses):
        tolerance = 1e-9 * np.abs(own).mean()
        near = np.flatnonzero(np.abs(means[:i] - means[i]) <= tolerance)
        twins[i] = next((twins[j] for j in near if np.abs(losses[j] - own).max() <= tolerance), i)
    return twins


def _bootstrap_tests(losses: Floats, twins: Ints, layout: Layout) -> tuple[Floats | None, str | None]:
    """A row of p-values for the confidence set and one for superior ability; or why there are none."""
    n, request = losses.shape[1], layout.request
    length = request.block_length or max(math.isqrt(n), layout.memory)
    if n < FEWEST_DATES:
        return None, _TOO_FEW
    if 4 * length > n:
        return None, f"Bootstrap blocks of {length} need at least {4 * length} common dates."
    distinct, places = np.unique(twins, return_inverse=True)
    resampled = resample(losses[distinct], request.resamples, length, request.seed)
    return np.array([confidence_set_p_values(resampled), superior_ability_p_values(resampled)])[
        :, places
    ], None


def _pairs(names: list[str], losses: Floats, a: Ints, b: Ints, twins: Ints, layout: Layout) -> list[Pair]:
    n, significance = losses.shape[1], layout.request.significance
    if n < FEWEST_DATES:
        overall = conditional = [_no_test(_TOO_FEW)] * len(a)
    else:
        ties = (twins[a] == twins[b]).tolist()
        statistics = diebold_mariano(losses, a, b, np.array([n - 1]), n, layout.memory)[:, 0]
        overall = _tests(statistics, 2 * ndtr(-np.abs(statistics)), ties, significance)
        conditional = [_no_test(_OVERLAP)] * len(a)
        if not layout.memory:
            conditional = _tests(*giacomini_white(losses, a, b), ties, significance)
    moving = np.empty((len(a), 0))
    if windows := layout.windows:
        moving = diebold_mariano(losses, a, b, np.array(windows.ends), windows.length, layout.memory).round(3)
    return [
        Pair(a=names[i], b=names[j], diebold_mariano={**dm, "moving": nullable(path)}, giacomini_white=gw)
        for i, j, dm, gw, path in zip(a, b, overall, conditional, moving, strict=True)
    ]


def _tests(
    statistics: Floats, p_values: Floats, ties: list[bool], significance: float
) -> list[dict[str, Any]]:
    return [
        _no_test(_CONSTANT)
        if math.isnan(statistic)
        else {
            "statistic": statistic,
            "p_value": p,
            "reject": p <= significance,
            "reason": TIE if tie else None,
        }
        for statistic, p, tie in zip(statistics.tolist(), p_values.tolist(), ties, strict=True)
    ]


def _no_test(reason: str) -> dict[str, Any]:
    return {"statistic": None, "p_value": None, "reject": None, "reason": reason}
