"""`auto` beside release 0.1.0's, with highs and lows or a realized variance, and on closes alone.

Window 1,000, refit every 20, both sides, the last 4,000 percent log returns. About five CPU-minutes.
"""

from dataclasses import replace

import numpy as np

from benchmarks.timing import table
from tailcast.backtesting import rolling
from tailcast.backtesting.battery.case import Case
from tailcast.backtesting.battery.registry import run_tests
from tailcast.backtesting.losses import fz0_loss
from tailcast.backtesting.record import Record, TailRecord
from tailcast.forecasting.inputs import prepare
from tailcast.models import registry
from tailcast.models.auto import Auto, member_shares
from tailcast.models.base import Simulation
from tailcast.series.sample import Sample
from tailcast.series.table import table_from_inline
from tailcast.specs.backtests import BacktestRequest, TestOptions
from tailcast.specs.data import Data, Portfolio
from tests import reference

AUTO = registry.parse_spec({"type": "auto"})
WINDOW, REFIT, RETURNS = 1000, 20, 4000
TAILS = [(level, side) for side in ("long", "short") for level in (0.975, 0.99)]
# The members and their weights were chosen on the first half alone.
HALVES = {"chosen on": slice(0, None, 2), "held out": slice(1, None, 2), "all": slice(None)}


def sample_of(**lists):
    data = Data(**{name: list(values) for name, values in lists.items()}, unit="percent", return_type="log")
    return prepare(table_from_inline(data), data, Portfolio(), AUTO)


def measured_samples():
    for file in sorted(reference.path("ohlc").iterdir()):
        bars = reference.frame(f"ohlc/{file.name}").iloc[-RETURNS - 1 :]
        yield sample_of(prices=bars["close"], high=bars["high"], low=bars["low"])
    for file in sorted(reference.path("realized").iterdir()):
        days = reference.frame(f"realized/{file.name}").iloc[-RETURNS:]
        yield sample_of(returns=days["r"], realized_variance=days["rv"])


def as_released(model):
    """Its five older members, equally weighted, with their residuals' mean left in."""
    members = [
        replace(member, centred=False) for member in model.members if member.spec.volatility != "two_speed"
    ]
    return replace(model, members=members, weights=[1 / len(members)] * len(members))


def on_closes(model, window):
    """As it is estimated without the measures, which only its last member uses."""
    window = replace(window, measures={})
    members = [*model.members[:-1], registry.estimate(model.members[-1].spec, window)]
    return replace(model, members=members, weights=member_shares(model.names, window))


def records(sample):
    """Of release 0.1.0's `auto`, of today's on closes alone, and of today's with any measures. They share fits."""
    model, figures = None, []
    realized, p = sample.portfolio, np.array([0.025, 0.01])
    for index, start in enumerate(range(WINDOW, len(sample), REFIT)):
        known = sample.rows(start - WINDOW, min(start + REFIT, len(sample)) - 1)
        model = Auto.estimate(AUTO, known.rows(0, WINDOW), model if index % 5 else None)
        models = [
            as_released(model),
            *([on_closes(model, known.rows(0, WINDOW))] if sample.measures else []),
            model,
        ]
        laws = [each.predict(known, np.arange(WINDOW, len(known) + 1), 1, Simulation()) for each in models]
        figures.append(
            [[np.hstack([-ask(p), ask(p, True)]) for ask in (law.quantile, law.tail_mean)] for law in laws]
        )
    return [
        Record(
            realized[WINDOW:], tuple(TailRecord(*tail, var[:, i], es[:, i]) for i, tail in enumerate(TAILS))
        )
        for var, es in np.concatenate(figures, axis=2)
    ]


def judged(record):
    """The mean FZ0 at 97.5% over both sides, then whether each of `TAILS` passes conditional coverage."""
    tails = {(tail.level, tail.side): tail for tail in record.tails}
    losses = [fz0_loss(tails[0.975, side], record.realized).mean() for side in ("long", "short")]
    tests = [run_tests(Case(record, tails[key], TestOptions()), ["conditional_coverage"]) for key in TAILS]
    return [np.mean(losses), *(not test["conditional_coverage"].reject for test in tests)]


def ten_day_hits(sample):
    options = {"horizon": 10, "levels": [0.99], "sides": ["long", "short"], "paths": 2000, "refit_every": 100}
    record = rolling.run(BacktestRequest(data={"dataset_id": "given"}, model=AUTO, **options), sample)
    return [len(record), *(tail.hits(record.realized).sum() for tail in record.tails)]


def show(title, names, scores):
    """`scores` is (series, models, figures), with the released model first."""
    rows = []
    for half, chosen in HALVES.items():
        for index, name in enumerate(names):
            own, gains = scores[chosen, index], scores[chosen, 0, 0] - scores[chosen, index, 0]
            passes = ", ".join(str(int(count)) for count in own[:, 1:].sum(axis=0))
            figures = [f"{own[:, 0].mean():.4f}", f"{gains.mean():.4f}", int((gains > 0).sum()), passes]
            rows.append([f"{half} ({len(own)})", name, *figures])
    table(title, ["Series", "auto", "Mean FZ0", "Gain", "Better on", "Passes: long 97.5, 99; short"], rows)


def main():
    samples = list(measured_samples())
    scores = [list(map(judged, records(sample))) for sample in samples]
    show(
        "Bars and realized variances",
        ["0.1.0", "closes alone", "with measures"],
        np.array(scores, dtype=float),
    )
    hits = np.array([ten_day_hits(sample) for sample in samples])
    rates = {half: hits[chosen, 1:].sum(axis=0) / hits[chosen, 0].sum() for half, chosen in HALVES.items()}
    rows = [[half, *(f"{rate:.2%}" for rate in both)] for half, both in rates.items()]
    table("Hits of the ten-day 99% VaR, with measures", ["Series", "Long", "Short"], rows)
    scores = [list(map(judged, records(Sample.of(returns)))) for returns in reference.panel().values()]
    show("The 40-series panel", ["0.1.0", "closes alone"], np.array(scores, dtype=float))


if __name__ == "__main__":
    main()
