"""Requests for a comparison, and their results."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, model_validator

from tailcast.specs.backtests import BacktestOptions
from tailcast.specs.base import Labelled, Name, Notice, Result, Side, Spec, distinct, field
from tailcast.specs.data import Data
from tailcast.specs.models import ModelSpec

Loss = Literal["tick", "fz0", "log", "cl", "csl", "pwl", "log_joint", "cl_joint", "csl_joint", "pwl_joint"]
Grouping = Literal["model", "distribution", "volatility"]

_RUN_ONLY = ("per_column", "portfolio", "horizon", "window", "window_type", "refit_every", "overlap", "paths")


class NamedModel(Spec):
    name: Name = field("What the result calls this model.", "gjr")
    model: ModelSpec = field("The model.", {"volatility": "gjr"}, {})


class ComparisonRequest(BacktestOptions, Labelled):
    """Either `data` and `models`, which runs a backtest of each, or `backtest_ids`."""

    data: Data | None = field("The returns or prices.", {"dataset_id": "sample", "columns": ["EQUITY"]}, None)
    models: list[NamedModel] | None = field(
        "The models to backtest and rank.",
        [{"name": "gjr", "model": {}}, {"name": "historical", "model": {"type": "historical"}}],
        None,
        min_length=2,
    )
    per_column: bool = field("Rank on each column alone, not on their portfolio.", False, False)
    backtest_ids: Annotated[list[Name], AfterValidator(distinct)] | None = field(
        "Finished backtests or evaluations of the same returns. They are ranked on their common dates, at "
        "every level and side that they share, unless `levels` or `sides` differs from its default.",
        ["bt_0123456789abcdef", "ev_0123456789abcdef"],
        None,
        min_length=2,
    )
    losses: Annotated[list[Loss], AfterValidator(distinct)] | None = field(
        "The losses to rank by. Default: all that at least one model allows.",
        ["tick", "fz0"],
        None,
        min_length=1,
    )
    resamples: int = field(
        "Bootstrap resamples, for the confidence set and `spa_p_value`.", 10_000, 10_000, ge=1000, le=100_000
    )
    block_length: int | None = field("Of that bootstrap. Default: ⌊√forecasts⌋.", 20, None, ge=1, le=10**9)
    moving_window: int | None = field(
        "Forecasts in each window of the moving Diebold-Mariano test. Default: half of them, at most 1000.",
        500,
        None,
        ge=30,
    )
    moving_step: int = field("Forecasts between those windows.", 25, 25, ge=1, le=10**9)
    precedence_delta: float = field(
        "The share of a model's rejections that another must also have, to be preceded.", 0.9, 0.9, gt=0, le=1
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.backtest_ids is not None:
            if self.data is not None or self.models is not None:
                raise ValueError("send either data and models, or backtest_ids, not both")
            defaults = ComparisonRequest.model_construct(portfolio=BacktestOptions().portfolio)
            if changed := [name for name in _RUN_ONLY if getattr(self, name) != getattr(defaults, name)]:
                raise ValueError(f"stored backtests are not run again; leave out {', '.join(changed)}")
            return self
        if self.data is None or self.models is None:
            raise ValueError("send either data and models, or backtest_ids")
        if len({model.name for model in self.models}) < len(self.models):
            raise ValueError("two models have the same name; give each its own")
        if self.per_column and (self.portfolio.weights is not None or self.portfolio.schedule):
            raise ValueError("per_column takes each column alone; leave out the portfolio's weights")
        return self


class RankedModel(Result):
    name: str = field("The model.", "gjr")
    backtest_id: str | None = field("Its backtest or evaluation.", "bt_0123456789abcdef")
    rank: int = field("1 for the lowest mean loss. Ties share a rank.", 1)
    mean_loss: float = field("Over the common dates.", 1.46)
    mcs_p_value: float | None = field("Its model confidence set p-value.", 1.0)
    in_mcs: bool | None = field("Whether it cannot be told from the best at `significance`.", True)
    spa_p_value: float | None = field(
        "Of Hansen's test of superior predictive ability, with this model as the benchmark: at or below "
        "`significance`, some other model beats it. Null if `mcs_p_value` is, or stored by release 0.1.0.",
        0.31,
        None,
    )


class LeftOut(Result):
    name: str = field("The model.", "historical")
    reason: str = field("Why it has no such loss.", "It has no density.")


class PairTest(Result):
    statistic: float | None = field("The test statistic.", -2.4)
    p_value: float | None = field("Its asymptotic p-value; two-sided for Diebold-Mariano.", 0.016)
    reject: bool | None = field("Whether `p_value` is at most `significance`.", True)
    reason: str | None = field("Why the figures are null, or that it is a tie.", "Equal losses: a tie.", None)


class DieboldMariano(PairTest):
    moving: list[float | None] = field(
        "The statistic, to three decimals, in each of the ranking's `moving_windows`.", [-1.204, -2.05], []
    )


class Pair(Result):
    a: str = field("The model that comes first in the request.", "gjr")
    b: str = field("The other.", "garch")
    diebold_mariano: DieboldMariano = field(
        "Are their mean losses equal? A negative statistic favours `a`.",
        {"statistic": -2.4, "p_value": 0.016, "reject": True},
    )
    giacomini_white: PairTest = field(
        "Is their difference unpredictable, from a constant and its last value?",
        {"statistic": 7.1, "p_value": 0.029, "reject": True},
    )


class MovingWindows(Result):
    length: int = field("Forecasts in each window.", 500)
    step: int = field("Forecasts between windows.", 25)
    ends: list[int] = field("The index among the common dates of each window's last forecast.", [524, 549])
    end_dates: list[str] | None = field("Their dates.", ["2020-01-31", "2020-03-09"])


class Ranking(Result):
    details = ("pairs", "moving_windows")

    series: str = field("The column, or `portfolio`.", "portfolio")
    level: float = field("The confidence level.", 0.975)
    side: Side = field("The position.", "long")
    loss: Loss = field("The loss; likelihood scores are negated, so lower is always better.", "fz0")
    forecasts: int = field("Common dates.", 1500)
    models: list[RankedModel] = field("Best first.", [])
    left_out: list[LeftOut] = field("Models that have no such loss.", [])
    pairs: list[Pair] = field("Tests between two models.", [])
    moving_windows: MovingWindows | None = field(
        "Null if there are too few forecasts.",
        {"length": 500, "step": 25, "ends": [524], "end_dates": ["2020-01-31"]},
    )
    reason: str | None = field("Why there is no confidence set.", "There are too few common dates.", None)


class Precedence(Result):
    """Two models, distributions or volatilities, over the series and four VaR tests."""

    level: float = field("The confidence level.", 0.99)
    side: Side = field("The position.", "long")
    by: Grouping = field("What `a` and `b` are.", "distribution")
    a: str = field("One of them.", "normal")
    b: str = field("The other.", "student")
    cases: int = field("Tests that ran for both, on one series, in models otherwise alike.", 304)
    rejections_a: int = field("Cases that reject `a`.", 36)
    rejections_b: int = field("Cases that reject `b`.", 7)
    rejections_both: int = field("Cases that reject both.", 7)
    a_precedes_b: bool = field("`a` is rejected no more often, and in δ of those cases `b` is too.", False)
    b_precedes_a: bool = field("The converse. Both hold for a tie.", True)
    p_value_rises: int = field("Cases where the exact p-value is higher under `b` than under `a`.", 160)
    p_value_falls: int = field("Cases where it is lower.", 40)


class ComparedBacktest(Result):
    name: str = field("The model.", "gjr")
    series: str = field("The column, or `portfolio`.", "portfolio")
    backtest_id: str | None = field("Its backtest or evaluation.", "bt_0123456789abcdef")
    verdict: str | None = field("That backtest's own verdict.", "Too many hits at 99% long.")
    error: str | None = field("Why it failed, and so is in no ranking.", "The returns do not vary.")


class ComparisonResult(Result):
    details = ("precedence",)

    summary: list[str] = field(
        "In plain words, which models cannot be told from the best.",
        ["At 99% long, by FZ0 loss, gjr is best; garch cannot be told from it."],
    )
    rankings: list[Ranking] = field("One for each series, level, side and loss.", [])
    precedence: list[Precedence] = field("δ-precedence and p-value counts across series.", [])
    backtests: list[ComparedBacktest] = field("Every backtest, failed ones included.", [])
    warnings: list[Notice] = field("What to know before trusting the rankings.", [])
