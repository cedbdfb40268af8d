"""Requests for a forecast, and their results."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tailcast.specs.base import Labelled, Name, Notice, Result, RiskOptions, Side, Spec, distinct, field
from tailcast.specs.data import Data, Portfolio
from tailcast.specs.fits import FitResult, Matrix
from tailcast.specs.models import ModelSpec

Method = Literal["analytic", "empirical", "simulation"]


class Intervals(Spec):
    """Bootstrap intervals for the error that comes of estimating on a limited sample."""

    confidence: float = field("The chance that an interval holds the true figure.", 0.9, 0.9, ge=0.5, le=0.99)
    resamples: int = field("How often the model is estimated again.", 200, 200, ge=50, le=10_000)

    @model_validator(mode="after")
    def _enough_resamples(self) -> Self:
        if self.resamples < (least := round(4.0 / (1.0 - self.confidence))):
            raise ValueError(f"a confidence of {self.confidence} needs at least {least} resamples")
        return self


class ForecastOptions(RiskOptions):
    horizons: Annotated[list[Annotated[int, Field(ge=1)]], AfterValidator(distinct)] = field(
        "A horizon of h is the return over the next h periods.", [1, 10], [1], min_length=1, max_length=50
    )
    contributions: bool = field("Add each position's Euler share; for multivariate models.", False, False)
    intervals: Intervals | None = field(
        "Add `var_interval` and `es_interval`. It costs one estimate for each resample.",
        {"confidence": 0.9},
        None,
    )


class ForecastRequest(ForecastOptions, Labelled):
    """Either `data` and `model`, or `fit_id` and perhaps `new_data`."""

    data: Data | None = field("The returns or prices.", {"dataset_id": "sample", "columns": ["EQUITY"]}, None)
    model: ModelSpec | None = field("The model to estimate on `data`.", {"type": "auto"}, None)
    fit_id: Name | None = field("A stored fit to forecast from.", "fit_0123456789abcdef", None)
    new_data: Data | None = field(
        "Returns or prices since the fit's last date. They are filtered, with no new estimate.",
        {"returns": [0.004, -0.012]},
        None,
    )
    portfolio: Portfolio = field(
        "How the columns combine. With `fit_id` the default is the fit's, and only a multivariate fit takes "
        "new weights.",
        {"value": 1_000_000},
        {},
    )

    @model_validator(mode="before")
    @classmethod
    def _default_model(cls, sent: Any) -> Any:
        if isinstance(sent, dict) and sent.get("fit_id") is None and sent.get("model") is None:
            return {**sent, "model": {}}
        return sent

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.data is None) == (self.fit_id is None):
            raise ValueError("send either data (with a model) or fit_id (with new_data), not both or neither")
        if self.fit_id is not None and self.model is not None:
            raise ValueError(
                "a stored fit has its own model; leave out model, or send data in place of fit_id"
            )
        if self.fit_id is None and self.new_data is not None:
            raise ValueError("new_data continues a stored fit; send fit_id, or put all the rows in data")
        return self


class Contribution(Result):
    var: float = field("This position's share of VaR.", 0.031)
    es: float = field("Its share of ES.", 0.04)


class Risk(Result):
    level: float = field("The confidence level.", 0.99)
    side: Side = field("The position.", "long")
    horizon: int = field("Periods ahead.", 1)
    var: float = field("Value-at-Risk: positive when money is lost, in the returns' type and unit.", 0.047)
    es: float = field("Expected Shortfall: the mean loss beyond VaR.", 0.061)
    var_amount: float | None = field("VaR in money, given `portfolio.value`.", 47_000, None)
    es_amount: float | None = field("ES in money, given `portfolio.value`.", 61_000, None)
    mean: float = field("The mean of the long position's return.", 0.0002)
    volatility: float = field("Its standard deviation; for an ensemble, the members' average.", 0.017)
    skewness: float | None = field("Its skewness, from models that forecast it.", -0.3, None)
    kurtosis: float | None = field("Its kurtosis (normal: 3), from models that forecast it.", 4.5, None)
    method: Method = field("How VaR and ES were found.", "analytic")
    var_std_error: float | None = field("Monte Carlo error of a simulated VaR.", 0.0004, None)
    es_std_error: float | None = field("Monte Carlo error of a simulated ES.", 0.0007, None)
    var_interval: tuple[float, float] | None = field(
        "VaR's lower and upper end, if `intervals` were asked for and it is clearly positive.",
        [0.042, 0.053],
        None,
    )
    es_interval: tuple[float, float] | None = field("Likewise for ES.", [0.052, 0.072], None)
    contributions: dict[str, Contribution] | None = field(
        "By column, summing to `var` and `es`; if asked for.", {"EQUITY": {"var": 0.031, "es": 0.04}}, None
    )


class ForecastResult(Result):
    details = ("correlation", "fit")

    risk: list[Risk] = field("One row for each horizon, side and level.", [])
    as_of: str | None = field("The last date used; null if it has none.", "2018-12-31")
    warnings: list[Notice] = field("What to know before trusting the figures, the fit's included.", [])
    fit_id: str = field("The stored fit behind this forecast.", "fit_0123456789abcdef")
    selected: int | None = field("The position of the candidate that a `select` model used.", 0, None)
    correlation: Matrix | None = field(
        "A multivariate model's correlation forecast for the next period.",
        {"columns": ["EQUITY", "BOND"], "values": [[1.0, -0.2], [-0.2, 1.0]]},
        None,
    )
    fit: FitResult = field("The fit.", {"model": {"type": "univariate"}, "observations": 1974})
