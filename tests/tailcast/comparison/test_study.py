import weakref
from functools import partial

import pytest

from tailcast.backtesting import rolling
from tailcast.backtesting.evaluation import evaluate, record_from_request
from tailcast.backtesting.series import series
from tailcast.comparison import study
from tailcast.comparison.entry import Entry, trimmed
from tailcast.comparison.study import backtest_requests, check_comparable
from tailcast.errors import InputError
from tailcast.forecasting.inputs import prepare
from tailcast.series.example import example_table
from tailcast.specs.backtests import BacktestRequest, EvaluationRequest
from tailcast.specs.comparisons import ComparisonRequest, ComparisonResult
from tests.tailcast.comparison.entries import compare, compared, forecasts, request

RUN = {
    "data": {"dataset_id": "sample"},
    "models": [{"name": "a"}, {"name": "b", "model": {"type": "historical"}}],
}


def test_one_backtest_for_each_model_and_column():
    sent = RUN | {"window": 500, "dq_lags": 2}
    assert [found[:2] for found in backtest_requests(ComparisonRequest(**sent), ["X", "Y"])] == [
        ("portfolio", "a"),
        ("portfolio", "b"),
    ]
    *others, last = backtest_requests(ComparisonRequest(**sent, per_column=True), ["X", "Y"])
    data = {"dataset_id": "sample", "columns": ["Y"]}
    expected = BacktestRequest(data=data, model={"type": "historical"}, window=500, dq_lags=2, label="b")
    assert (len(others), last) == (3, ("Y", "b", expected))


def test_every_level_and_loss_is_ranked():
    records = {"a": forecasts(levels=(0.95, 0.99)), "b": forecasts(1.3, levels=(0.99, 0.95))}
    result = compared(records)
    losses = ["tick", "fz0", "log", "cl", "csl", "pwl"]
    assert [(r.level, r.loss) for r in result.rankings] == [
        (q, loss) for q in (0.95, 0.99) for loss in losses
    ]
    assert ComparisonResult.model_validate_json(result.model_dump_json()) == result == compared(records)
    assert compared(records, levels=[0.99]).rankings == result.rankings[6:]
    with pytest.raises(InputError, match="share only 95% long, 99% long"):
        compared(records, sides=["short"])


def test_a_failed_model_is_reported_and_the_rest_ranked():
    failed = Entry("bad", backtest_id="bt_bad", error="The returns do not vary.")
    result = compare([failed, Entry("good", record=forecasts())], request(losses=["tick"]))
    assert [model.name for model in result.rankings[0].models] == ["good"]
    assert (result.backtests[0].backtest_id, result.backtests[0].error) == ("bt_bad", failed.error)
    assert [warning.code for warning in result.warnings] == ["failed_backtests"]
    assert result.summary[-1] == "bad failed, and is not ranked: The returns do not vary."
    with pytest.raises(InputError, match=r"Every backtest failed.*do not vary"):
        compare([failed], request())


def test_a_shared_label_names_two_models():
    entries = [Entry("desk", record=forecasts()), Entry("desk", record=forecasts(2.0, slice(100)))]
    result = compare(entries, request(losses=["tick"]))
    assert [model.name for model in result.rankings[0].models] == ["desk", "desk (2)"]
    assert (result.rankings[0].forecasts, result.warnings[0].code) == (100, "dates_left_out")
    with pytest.raises(InputError, match="horizons differ"):
        check_comparable([entries[0], Entry("desk", record=forecasts(horizon=2))])


def test_stored_and_fresh_backtests_give_one_precedence_and_pass_on_warnings():
    run = ComparisonRequest(**RUN, levels=[0.995], losses=["tick"], resamples=1000)
    records = {"a": forecasts(levels=(0.995,)), "b": forecasts(0.5, levels=(0.995,))}
    entries = [Entry(name, record=record, result=evaluate(record, run)) for name, record in records.items()]
    result = compare(entries, run)
    assert result.precedence == compared(records, losses=["tick"]).precedence
    assert (result.precedence[0].a_precedes_b, result.precedence[0].b_precedes_a) == (True, False)
    assert result.backtests[1].verdict.startswith("Too many hits")
    assert result.warnings[0].message.startswith("2 of 2 backtests have this warning")


def test_a_series_whose_backtests_all_failed_does_not_sink_the_others():
    entries = [Entry(name, "x", error="No.") for name in "ab"]
    entries += [Entry(name, "y", record=forecasts(scale)) for name, scale in zip("ab", (1, 2), strict=True)]
    result = compare(entries, request(losses=["tick"]))
    assert [(ranking.series, ranking.models[0].name) for ranking in result.rankings] == [("y", "a")]
    assert [row.error for row in result.backtests] == ["No.", "No.", None, None]
    with pytest.raises(InputError, match="Every backtest failed"):
        check_comparable(entries[:2])


def test_the_series_are_not_all_held_at_once():
    loaded, held = [], []

    def load(series):
        entries = [Entry(str(scale), series, record=forecasts(scale)) for scale in (1, 2)]
        loaded.append(weakref.ref(entries[0].record.tails[0].var))
        held.append(sum(var() is not None for var in loaded))
        return entries

    study.compare([partial(load, series) for series in "abcdef"], request(losses=["tick"]))
    assert max(held) == 2


def test_tick_can_cancel():
    def cancel(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compare([Entry("a", record=forecasts()), Entry("b", record=forecasts())], request(), cancel)


def test_real_backtests_and_an_evaluation_of_one():
    models = {"plain": {}, "historical": {"type": "historical"}, "dcc": {"type": "dcc"}}
    run = ComparisonRequest(
        data={"dataset_id": "sample", "columns": ["EQUITY", "BOND"]},
        models=[{"name": name, "model": model} for name, model in models.items()],
        window=2200,
        refit_every=300,
    )
    sample = prepare(example_table(), run.data, run.portfolio, None)
    records = {name: rolling.run(asked, sample) for _, name, asked in backtest_requests(run, sample.columns)}
    sent = series(records["plain"]).model_dump(include={"dates", "realized", "pit", "risk"})
    own = {key: value for key, value in sent.pop("risk")[1].items() if key != "hit"}
    records["own"] = record_from_request(EvaluationRequest(**sent, forecasts=[own]))
    result = compared(records)
    assert compared({name: trimmed(record) for name, record in records.items()}) == result
    rankings = {ranking.loss: ranking for ranking in result.rankings}
    assert {ranking.level for ranking in rankings.values()} == {0.99}
    assert {model.name for model in rankings["csl"].models} == {"plain", "dcc"}
    assert [model.name for model in rankings["csl_joint"].models] == ["dcc"]
    ranks = {model.name: model.rank for model in rankings["fz0"].models}
    assert ranks["own"] == ranks["plain"] != ranks["historical"]


def test_models_whose_default_portfolios_differ_are_refused_before_they_run():
    models = [{"name": "gjr", "model": {}}, {"name": "factor", "model": {"type": "factor", "factors": ["a"]}}]
    sent = {"data": {"dataset_id": "sample"}, "models": models}
    with pytest.raises(InputError, match=r"Send portfolio\.weights"):
        backtest_requests(ComparisonRequest.model_validate(sent), ["a", "b"])
    weighted = ComparisonRequest.model_validate(sent | {"portfolio": {"weights": {"b": 1}}})
    assert len(backtest_requests(weighted, ["a", "b"])) == 2
