from dataclasses import replace

import numpy as np

from tailcast.backtesting.series import series
from tests.tailcast.backtesting.records import Forecaster, days, record_with_hits


def test_a_backtest():
    refit = {"position": 1, "error": None, "parameters": {"volatility.alpha": 0.1}, "warnings": ["at_bound"]}
    record = Forecaster(levels=(0.99,), sides=("long", "short")).record(
        np.array([-3.0, 0.0, 3.0]), dates=days(3), selected=np.array([0, 1, 1]), refits=[refit]
    )
    found = series(replace(record, volatility=np.array([1.0, np.inf, 1.0])))
    assert [(risk.side, risk.hit) for risk in found.risk] == [
        ("long", [True, False, False]),
        ("short", [False, False, True]),
    ]
    assert (found.dates, found.selected, found.volatility) == (list(days(3)), [0, 1, 1], [1.0, None, 1.0])
    assert found.risk[0].es == record.tails[0].es.tolist()
    assert found.refits[0].model_dump() == refit | {"date": "2020-01-02"}


def test_an_evaluation_has_only_what_was_sent():
    found = series(record_with_hits(2, [1]))
    assert (found.dates, found.mean, found.pit, found.risk[0].es, found.refits) == (
        None,
        None,
        None,
        None,
        [],
    )
