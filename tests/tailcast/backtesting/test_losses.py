from dataclasses import replace

import numpy as np
import pytest

from tailcast.backtesting.losses import fz0_loss, tick_loss
from tailcast.backtesting.record import TailRecord
from tests.tailcast.backtesting.records import Forecaster, unit_law


@pytest.mark.parametrize(("side", "sign"), [("long", 1), ("short", -1)])
def test_by_hand(side, sign):
    tail, returns = TailRecord(0.95, side, np.full(2, 2.0), np.full(2, 4.0)), sign * np.array([-3.0, 1.0])
    assert tick_loss(tail, returns) == pytest.approx([0.95, 0.15])
    assert fz0_loss(tail, returns) == pytest.approx([4.5 + np.log(4), -0.5 + np.log(4)])


@pytest.mark.parametrize("factor", [0.95, 1.05])
def test_the_true_forecast_has_the_least_loss(factor):
    returns = unit_law(6).ppf((np.arange(20_000) + 0.5) / 20_000)
    true = Forecaster(6).record(returns).tails[0]
    wrong_var, wrong_es = replace(true, var=factor * true.var), replace(true, es=factor * true.es)
    assert tick_loss(true, returns).mean() < tick_loss(wrong_var, returns).mean()
    assert fz0_loss(true, returns).mean() < min(
        fz0_loss(tail, returns).mean() for tail in (wrong_var, wrong_es)
    )
