from dataclasses import replace

import numpy as np
import pytest

from tailcast.backtesting.losses import tick_loss
from tailcast.comparison.ranking import TIE
from tests.tailcast.backtesting.records import record_with_hits
from tests.tailcast.comparison.entries import RETURNS, compared, forecasts


def ranked(records, **options):
    return compared(records, losses=["tick"], **options).rankings[0]


def test_a_clearly_worse_model_is_told_apart():
    ranking = ranked({"wide": forecasts(2.0), "true": forecasts()})
    assert [(m.name, m.backtest_id, m.rank, m.in_mcs) for m in ranking.models] == [
        ("true", "bt_true", 1, True),
        ("wide", "bt_wide", 2, False),
    ]
    assert ranking.models[0].mean_loss == pytest.approx(tick_loss(forecasts().tails[0], RETURNS).mean())
    (pair,) = ranking.pairs
    assert (pair.a, pair.b, pair.diebold_mariano.reject, pair.giacomini_white.reject) == (
        "wide",
        "true",
        True,
        True,
    )
    assert pair.diebold_mariano.statistic > 0


def test_a_moving_window_is_the_test_on_its_dates():
    ranking = ranked({"a": forecasts(1.2), "b": forecasts()}, moving_window=200, moving_step=150)
    assert ranking.moving_windows.ends == [299, 449, 599]
    assert ranking.moving_windows.end_dates[-1] == "2021-08-22"
    part = ranked({"a": forecasts(1.2, slice(250, 450)), "b": forecasts()})
    assert ranking.pairs[0].diebold_mariano.moving[1] == round(part.pairs[0].diebold_mariano.statistic, 3)


@pytest.mark.parametrize("scale", [1.0, 1 + 1e-14])
def test_identical_models_tie(scale):
    for ranking in compared({"a": forecasts(), "b": forecasts(scale)}).rankings:
        assert [(model.rank, model.mcs_p_value) for model in ranking.models] == [(1, 1.0), (1, 1.0)]
        for test in (ranking.pairs[0].diebold_mariano, ranking.pairs[0].giacomini_white):
            assert (test.statistic, test.p_value, test.reject, test.reason) == (0, 1, False, TIE)


def test_a_twin_changes_no_p_value():
    records = {"a": forecasts(1.2), "b": forecasts(), "c": forecasts(2.0)}
    alone, twinned = ranked(records), ranked(records | {"twin": forecasts(1.2)})
    assert [model.rank for model in twinned.models] == [1, 2, 2, 4]
    assert {model.mcs_p_value for model in alone.models} == {model.mcs_p_value for model in twinned.models}


def test_losses_a_constant_apart():
    ranking = ranked({"a": record_with_hits(100, []), "b": record_with_hits(100, [], var=np.full(100, 1.1))})
    assert [model.in_mcs for model in ranking.models] == [True, False]
    assert "no variance" in ranking.pairs[0].diebold_mariano.reason
    assert set(ranking.pairs[0].diebold_mariano.moving) == {None}


def test_too_few_dates_give_ranks_but_no_tests():
    ranking = ranked({"a": forecasts(rows=slice(5)), "b": forecasts(2.0)})
    assert [(model.rank, model.in_mcs) for model in ranking.models] == [(1, None), (2, None)]
    assert ranking.reason == ranking.pairs[0].giacomini_white.reason == "It needs at least 30 common dates."
    assert "at least 800" in ranked({"a": forecasts(), "b": forecasts(2.0)}, block_length=200).reason


def test_overlapping_returns_widen_the_variance():
    sums = np.convolve(np.random.default_rng(0).standard_normal(609), np.ones(10), "valid")
    records = {name: replace(forecasts(scale), realized=sums) for name, scale in {"a": 3.0, "b": 1.0}.items()}
    naive = ranked(records).pairs[0]
    result = compared({name: replace(r, horizon=10, overlap=True) for name, r in records.items()})
    pair = result.rankings[0].pairs[0]
    assert abs(pair.diebold_mariano.statistic) < 0.85 * abs(naive.diebold_mariano.statistic)
    assert "does not apply" in pair.giacomini_white.reason
    assert result.precedence == []
