"""Requests for a fit, and their results."""

from tailcast.specs.base import Labelled, Notice, Result, field
from tailcast.specs.data import Data, Portfolio
from tailcast.specs.models import ModelSpec


class FitRequest(Labelled):
    data: Data = field("The returns or prices.", {"dataset_id": "sample", "columns": ["EQUITY"]})
    model: ModelSpec = field("The model to estimate.", {"volatility": "gjr"}, {})
    portfolio: Portfolio = field("How the columns combine.", {"value": 1_000_000}, {})


class Estimate(Result):
    value: float = field("The estimate, in the data's unit.", 0.153)
    std_error: float | None = field("From the inverse Hessian.", 0.0265, None)
    opg_std_error: float | None = field("From the outer product of the scores.", 0.014, None)
    robust_std_error: float | None = field("The sandwich of the two (Bollerslev-Wooldridge).", 0.0535, None)
    fixed: bool = field("Set by the request or by a rule such as targeting, not searched for.", False, False)
    at_bound: bool = field("The optimum lies on a bound of this parameter.", False, False)
    reason: str | None = field("Why a standard error is null.", "The estimate is on a bound.", None)


class Diagnostic(Result):
    statistic: float | None = field("The test statistic.", 11.2, None)
    p_value: float | None = field("Its asymptotic p-value.", 0.34, None)
    reason: str | None = field("Why it could not be computed.", "Too few observations.", None)


class Matrix(Result):
    columns: list[str] = field("The names of the rows and of the columns, in order.", ["EQUITY", "BOND"])
    values: list[list[float]] = field("The rows.", [[1.0, -0.2], [-0.2, 1.0]])


class FitResult(Result):
    details = ("diagnostics", "marginals", "correlation", "members")

    model: ModelSpec = field("The model, with its defaults filled in.", {"type": "univariate"})
    observations: int = field("Returns used.", 1974)
    log_likelihood: float | None = field("At the optimum, in the data's unit.", -1106.608, None)
    aic: float | None = field("2k − 2 ln L.", 2221.2, None)
    bic: float | None = field("k ln n − 2 ln L.", 2243.6, None)
    persistence: float | None = field(
        "The share of a shock to volatility (in a joint model, to dependence) left after one period.",
        0.959,
        None,
    )
    reason: str | None = field("Why a figure above is null.", "This model has no likelihood.", None)
    parameters: dict[str, Estimate] = field("By name.", {"volatility.alpha": {"value": 0.153}}, {})
    diagnostics: dict[str, Diagnostic] = field(
        "Tests on the standardised residuals.", {"ljung_box": {"statistic": 11.2, "p_value": 0.34}}, {}
    )
    marginals: dict[str, "FitResult"] | None = field("A multivariate model's fit for each column.", {}, None)
    copula_log_likelihood: float | None = field("The copula's part of the likelihood.", 1200.0, None)
    correlation: Matrix | None = field(
        "A multivariate model's correlation forecast for the next period.",
        {"columns": ["EQUITY", "BOND"], "values": [[1.0, -0.2], [-0.2, 1.0]]},
        None,
    )
    members: list["FitResult"] | None = field("The fits that this model is made of.", [], None)
    member_weights: list[float] | None = field("An ensemble's weight for each member.", [0.5, 0.5], None)
    warnings: list[Notice] = field("What to know before trusting the fit.", [], [])


class FilteredSeries(Result):
    """Each row's forecast from the rows before it, at parameters estimated on all. Null where there is none."""

    realized: list[float] = field("The returns.", [0.004, -0.012])
    mean: list[float | None] = field("The conditional mean.", [0.0003, 0.0003])
    volatility: list[float | None] = field("The conditional standard deviation.", [0.011, 0.010])
    residuals: list[float | None] = field("(realized − mean) / volatility.", [0.34, -1.23])
    pit: list[float | None] = field("The forecast CDF at the realized return.", [0.64, 0.09])


class FitSeries(FilteredSeries):
    dates: list[str] | None = field("Null if the data has none.", ["2024-01-02", "2024-01-03"], None)
    marginals: dict[str, FilteredSeries] | None = field("A multivariate model's columns.", {}, None)
    reason: str | None = field("Why some values are null.", "The first rows have no history.", None)
