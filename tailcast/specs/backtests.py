"""Requests for a backtest or an evaluation, and their results."""

from typing import Any, Literal

from pydantic import model_validator

from tailcast.specs.base import Labelled, Level, Name, Notice, Result, RiskOptions, Side, Spec, field
from tailcast.specs.data import BacktestPortfolio, Data, DateText
from tailcast.specs.models import ModelSpec

Zone = Literal["green", "yellow", "red"]
Finding = Literal[
    "too_many_hits",
    "too_few_hits",
    "clustered",
    "too_regular",
    "predictable",
    "es_too_small",
    "es_too_large",
]
#: The findings that a verdict may name, the gravest first, in its words.
FAULTS: dict[Finding, str] = {
    "too_many_hits": "too many hits",
    "es_too_small": "ES too small",
    "clustered": "clustered hits",
    "too_few_hits": "too few hits",
}


class TestOptions(Spec):
    """How the tests are run."""

    __test__ = False  # For pytest, which would collect it by its name.

    significance: float = field("A test rejects at or below this p-value.", 0.05, 0.05, ge=0.001, le=0.5)
    dq_lags: int = field("Lagged hits in the dynamic quantile regression.", 5, 5, ge=1, le=30)
    dq_include_var: bool = field("Add the VaR forecast to that regression.", True, True)
    markov_lags: int = field("Periods after a hit that the order-K Markov tests look at.", 3, 3, ge=1, le=250)
    portmanteau_lags: int = field(
        "Autocorrelations in `du_escanciano_conditional` and `hurlin_tokpavi`.", 5, 5, ge=1, le=30
    )
    seed: int = field("Seed of all that is simulated.", 0, 0, ge=0, le=2**53)


class BacktestOptions(TestOptions, RiskOptions):
    """A backtest, but for its data and model."""

    portfolio: BacktestPortfolio = field("How the columns combine.", {"weights": {"EQUITY": 1.0}}, {})
    horizon: int = field("Each forecast is of the return over this many periods.", 1, 1, ge=1)
    window: int = field("Returns in each estimate; in an expanding window, in the first.", 1000, 1000, ge=1)
    window_type: Literal["rolling", "expanding"] = field(
        "Whether the window drops its oldest returns as it moves.", "rolling", "rolling"
    )
    refit_every: int = field("Periods between estimates. Between them, returns are filtered.", 20, 20, ge=1)
    overlap: bool = field(
        "With a horizon above 1, forecast every period. The returns then overlap, and no test applies.",
        False,
        False,
    )


class BacktestRequest(BacktestOptions, Labelled):
    data: Data = field("The returns or prices.", {"dataset_id": "sample", "columns": ["EQUITY"]})
    model: ModelSpec = field("The model to estimate on each window.", {"volatility": "gjr"}, {})
    aligned_with: list[Name] | None = field(
        "Further columns whose gaps count as a held column's do. A comparison names its models' factors "
        "here, so that all forecast the same returns.",
        ["EQUITY"],
        None,
    )


class OwnForecast(Spec):
    """Your forecasts at one level and side, as losses: positive when money is lost."""

    level: Level = field("The confidence level.", 0.99)
    side: Side = field("The position.", "long", "long")
    var: list[float | None] = field(
        "`var[t]` is the VaR for `realized[t]`.", [0.021, 0.02, 0.024], fail_fast=True
    )
    es: list[float | None] | None = field("Likewise the ES.", [0.027, 0.026, 0.031], None, fail_fast=True)


class EvaluationRequest(TestOptions, Labelled):
    """Forecasts made elsewhere, with what happened."""

    realized: list[float | None] = field(
        "The long position's returns or P&L, oldest first.", [0.004, -0.023, 0.007], fail_fast=True
    )
    forecasts: list[OwnForecast] = field(
        "One for each level and side.",
        [{"level": 0.99, "var": [0.021, 0.02, 0.024], "es": [0.027, 0.026, 0.031]}],
        min_length=1,
        max_length=40,
    )
    dates: list[DateText] | None = field(
        "The ISO 8601 date on which each return ends. A comparison aligns on them.",
        ["2024-01-02", "2024-01-03", "2024-01-04"],
        None,
        fail_fast=True,
    )
    pit: list[float | None] | None = field(
        "The forecast probability of a return at or below `realized[t]`, for the density tests.",
        [0.68, 0.005, 0.76],
        None,
        fail_fast=True,
    )
    horizon: int = field("The periods that each return spans.", 1, 1, ge=1, le=1_000_000)
    overlap: bool = field("Whether successive returns share periods. If so, no test applies.", False, False)
    missing: Literal["error", "drop"] = field(
        "What to do with a date on which a forecast, its PIT or the return is null: refuse the request, or "
        "leave the date out at every level and count it.",
        "drop",
        "error",
    )
    already_dropped: int = field(
        "Dates that were left out of these lists for a missing value. The result counts them too.",
        0,
        0,
        ge=0,
        le=10**9,
    )


class CompleteForecast(OwnForecast):
    var: list[float] = field("`var[t]` is the VaR for `realized[t]`.", [0.021, 0.02, 0.024])  # type: ignore[assignment]
    es: list[float] | None = field("Likewise the ES.", [0.027, 0.026, 0.031], None)  # type: ignore[assignment]


class StoredEvaluationRequest(EvaluationRequest):
    """As it is stored and answered: with no null, since those dates are dropped and counted."""

    realized: list[float] = field("The long position's returns or P&L.", [0.004, -0.023, 0.007])  # type: ignore[assignment]
    forecasts: list[CompleteForecast] = field(  # type: ignore[assignment]
        "One for each level and side.", [{"level": 0.99, "var": [0.021, 0.02, 0.024]}]
    )
    pit: list[float] | None = field("The forecast CDF at each return.", [0.68, 0.005, 0.76], None)  # type: ignore[assignment]


class TestResult(Result):
    __test__ = False

    statistic: float | None = field("The test statistic.", 6.957, None)
    p_value: float | None = field("The p-value as in the literature: mostly asymptotic.", 0.008, None)
    exact_p_value: float | None = field("The finite-sample p-value, enumerated or simulated.", 0.012, None)
    reject: bool | None = field("Whether `exact_p_value` is at most `significance`.", True, None)
    finding: Finding | None = field("What a rejection points to, if to one thing.", "too_many_hits", None)
    reason: str | None = field("Why a figure is null.", "There is no hit.", None)
    assumption: str | None = field(
        "What was assumed in place of a missing input.", "Losses beyond VaR follow a normal tail.", None
    )


class TrafficLight(Result):
    zone: Zone | None = field("Yellow from a cumulative probability of 95%, red from 99.99%.", "yellow")
    cumulative_probability: float | None = field("Of at most this many hits, if VaR is right.", 0.9977, None)
    reason: str | None = field("Why there is no zone.", "The returns overlap.", None)


_BASEL_WINDOW = {
    "exceptions": 6,
    "zone": "yellow",
    "multiplier": 1.76,
    "days": 250,
    "first_date": "2008-10-16",
    "last_date": "2009-10-13",
}


class BaselWindow(Result):
    exceptions: int = field("Hits in these days.", 6)
    zone: Zone = field("Green up to 4 exceptions, yellow up to 9, and red from 10.", "yellow")
    multiplier: float = field("The capital multiplier for that count, from 1.5 to 2.", 1.76)
    days: int = field("250, or all that there are: the zone is then that of the count so far.", 250)
    first_date: str | None = field("Null without dates.", "2008-10-16")
    last_date: str | None = field("Likewise.", "2009-10-13")


class Basel(BaselWindow):
    """The supervisor's count of exceptions to a one-day 99% VaR, in the last 250 days."""

    worst: BaselWindow = field(
        "The 250 successive days with the most exceptions; the latest, if several have as many.",
        _BASEL_WINDOW,
    )


class MeanLosses(Result):
    """Lower is better. They compare models on the same returns, and mean nothing alone."""

    tick: float = field("The mean tick (quantile) loss of VaR.", 0.0004)
    fz0: float | None = field("The mean FZ0 loss of VaR and ES together.", -3.2, None)
    reason: str | None = field("Why `fz0` is null.", "It needs ES forecasts.", None)


class Evaluation(Result):
    """The record of one level and side."""

    details = ("tests",)

    level: float = field("The confidence level.", 0.99)
    side: Side = field("The position.", "long")
    verdict: str = field("One plain sentence.", "Too many hits: 15 hits against 7.0 expected.")
    violations: int = field("Hits: losses strictly above VaR.", 15)
    expected_violations: float = field("Forecasts × (1 − level).", 7.0)
    violation_rate: float = field("Hits per forecast.", 0.0214)
    traffic_light: TrafficLight = field(
        "The zone of the hit count over all the forecasts.", {"zone": "yellow"}
    )
    basel: Basel | None = field(
        "Only at 99% and a horizon of 1. Null in a result stored by release 0.1.0.",
        {**_BASEL_WINDOW, "worst": _BASEL_WINDOW},
        None,
    )
    grade: float | None = field("The share not rejected of the tests that ran; null if none ran.", 0.4)
    losses: MeanLosses = field("Mean losses.", {"tick": 0.0004, "fz0": -3.2})
    tests: dict[str, TestResult] = field("By name.", {"kupiec": {"statistic": 6.957, "reject": True}})


class BacktestResult(Result):
    details = ("joint_tests",)

    verdict: str = field("One plain sentence on all levels and sides.", "Too many hits at 99% long.")
    fault: Finding | None = field(
        "The gravest finding that the verdict names, or null. Over all levels, sides and tests together, a "
        "right model has one no more often than `significance`.",
        "too_many_hits",
    )
    forecasts: int = field("Forecasts tested.", 700)
    missing_forecasts: int = field('Dates that an evaluation left out, with `"missing": "drop"`.', 0, 0)
    first_date: str | None = field("Of the first realized return; null without dates.", "2007-01-03", None)
    last_date: str | None = field("Of the last.", "2009-10-13", None)
    refits: int = field("Estimates tried; 0 in an evaluation.", 35)
    failed_refits: int = field("Those that failed, where the last good parameters carried on.", 0)
    evaluations: list[Evaluation] = field("One for each side and level.", [])
    joint_tests: dict[str, TestResult] = field(
        "Tests of all levels and sides at once.", {"kolmogorov_smirnov": {"statistic": 0.03, "reject": False}}
    )
    warnings: list[Notice] = field("What to know before trusting the figures.", [])

    @model_validator(mode="before")
    @classmethod
    def _fault_of_format_1(cls, given: Any) -> Any:
        """A result stored without a fault has the one that its verdict names."""
        if not isinstance(given, dict) or "fault" in given:
            return given
        verdict = str(given.get("verdict")).lower()
        return {
            **given,
            "fault": next((name for name, words in FAULTS.items() if words.lower() in verdict), None),
        }


class RiskSeries(Result):
    level: float = field("The confidence level.", 0.99)
    side: Side = field("The position.", "long")
    var: list[float] = field("The VaR for each realized return.", [0.021, 0.02])
    es: list[float] | None = field("The ES; null if an evaluation sent none.", [0.027, 0.026])
    hit: list[bool] = field("Whether the loss was strictly above VaR.", [False, True])


class Refit(Result):
    position: int = field("The index in these series of its first forecast.", 20)
    date: str | None = field("That forecast's date.", "2024-01-30", None)
    parameters: dict[str, float | None] = field(
        "By name; after a failure, those carried on.", {"volatility.alpha": 0.08}
    )
    error: str | None = field("Why the estimate failed, if it did.", "The returns do not vary.", None)
    warnings: list[str] = field("The codes of the fit's warnings.", [], [])


class BacktestSeries(Result):
    """Each forecast beside what happened."""

    dates: list[str] | None = field("The date on which each return ends.", ["2024-01-02", "2024-01-03"])
    realized: list[float] = field("The long position's returns.", [0.004, -0.023])
    mean: list[float | None] | None = field("The forecast mean; null in an evaluation.", [0.0003, 0.0003])
    volatility: list[float | None] | None = field("Likewise the standard deviation.", [0.009, 0.0086])
    pit: list[float | None] | None = field("The forecast CDF at the realized return.", [0.68, 0.005])
    selected: list[int] | None = field("The position of the candidate that `select` used.", [0, 1], None)
    risk: list[RiskSeries] = field("One for each side and level.", [])
    refits: list[Refit] = field("Each estimate, in order.", [])
