"""Data and portfolios, as callers send them."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from tailcast.specs.base import Name, Spec, distinct, field

Unit = Literal["decimal", "percent"]
ReturnType = Literal["additive", "simple", "log"]
Values = Literal["prices", "returns"]
#: What may stand beside each return or price, and tell more of that period's movement.
MEASURES = ("high", "low", "realized_variance", "implied_volatility")
DateText = Annotated[str, Field(max_length=40)]

# Tags in angle brackets are no part of the request: error locations leave them out.
_List = Annotated[list[float | None], Field(fail_fast=True)]
Columns = Annotated[
    Annotated[_List, Tag("<list>")] | Annotated[dict[Name, _List], Tag("<named>")],
    Discriminator(lambda value: "<named>" if isinstance(value, dict) else "<list>"),
]


class InlineData(Spec):
    """Returns or prices, oldest first."""

    returns: Columns | None = field("A list of returns, or named lists.", [0.004, -0.012, 0.007], None)
    prices: Columns | None = field("A list of prices, or named lists.", {"AAPL": [185.6, 184.3]}, None)
    high: Columns | None = field(
        "Beside `prices`, each period's highest, adjusted as they are. `auto` and `two_speed` use it, and the "
        "next three, for a single series.",
        {"AAPL": [188.4, 185.9]},
        None,
    )
    low: Columns | None = field("Likewise its lowest.", {"AAPL": [183.9, 183.4]}, None)
    realized_variance: Columns | None = field(
        "Each period's variance, measured within it, in any one unit.", {"AAPL": [0.00021, 0.00009]}, None
    )
    implied_volatility: Columns | None = field(
        "At each period's end, such as the VIX, in any one unit.", {"AAPL": [24.1, 24.9]}, None
    )
    dates: list[DateText] | None = field(
        "ISO 8601 dates, months or times: one for each row, increasing.",
        ["2024-01-02", "2024-01-03"],
        None,
        fail_fast=True,
    )
    unit: Unit | None = field(
        "Unit of the returns, given or made from prices. Default: the dataset's, else `decimal`.",
        "decimal",
        None,
    )
    return_type: ReturnType | None = field(
        "How returns combine. Default: the dataset's, else `additive` for returns and `simple` for prices.",
        "simple",
        None,
    )
    missing: Literal["error", "drop", "carry"] = field(
        "What a missing value in a held column does. `drop`: its row is left out, and the next return spans it "
        "in every column. `carry`: the last price holds, and the row stays. `error`: as `drop`, but a null "
        "among inline returns is refused.",
        "error",
        "error",
    )

    def _sources(self) -> dict[str, Any]:
        return {"returns": self.returns, "prices": self.prices}

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = self._sources()
        if sum(source is not None for source in sources.values()) != 1:
            raise ValueError(f"send exactly one of {', '.join(sources)}")
        if (self.high is None) != (self.low is None) or (self.high is not None and self.prices is None):
            raise ValueError("high and low go together, and with inline prices; send all three, or neither")
        if (
            self.returns is None
            and self.prices is None
            and any(sent is not None for name, sent in self if name in MEASURES)
        ):
            raise ValueError("a dataset has its own measures; store them with it, or send the data inline")
        return self


class Data(InlineData):
    """Returns or prices, inline or from a stored dataset."""

    dataset_id: Name | None = field("A stored dataset. `sample` always exists.", "sample", None)
    columns: Annotated[list[Name], AfterValidator(distinct)] | None = field(
        "The columns to use, in this order. Default: all.", ["EQUITY"], None, min_length=1
    )
    start: DateText | None = field("The first date to use.", "2015-01-01", None)
    end: DateText | None = field("The last date to use.", "2019-12-31", None)

    def _sources(self) -> dict[str, Any]:
        return {**super()._sources(), "dataset_id": self.dataset_id}

    @model_validator(mode="after")
    def _dates_are_inline(self) -> Self:
        if self.dataset_id is not None and self.dates is not None:
            raise ValueError(
                "a dataset has its own dates; leave out dates, or choose rows with start and end"
            )
        return self


Weights = dict[Name, Annotated[float, Field(ge=-1e15, le=1e15)]]


class Portfolio(Spec):
    weights: Weights | None = field(
        "What is held of each column, as a share of `value` or in money. They may be negative and need not sum "
        "to 1. A column left out has weight 0. Default: equal.",
        {"EQUITY": 0.7, "BOND": 0.3},
        None,
    )
    value: float | None = field(
        "The portfolio's value in money. Adds `var_amount` and `es_amount`.", 1_000_000, None, gt=0, le=1e30
    )
    constant_leverage: bool | None = field(
        "Over several periods, return to the weights as shares of the changing value, as a leveraged fund does. "
        "Default: a stored fit's, else false, which keeps the proportions and compounds on the gross exposure.",
        False,
        None,
    )
    currency: Name | None = field(
        "What `value` is in, for reports. Nothing is converted.", "USD", None, max_length=20
    )


class DatedWeights(Spec):
    start: DateText | int = field(
        "The first date on which these weights are held; without dates, its position among the returns, from 0.",
        "2019-01-02",
    )
    weights: Weights = field("Weight of each column.", {"EQUITY": 0.5, "BOND": 0.5})


class BacktestPortfolio(Portfolio):
    schedule: list[DatedWeights] = field(
        "Changes of weights, oldest first. `weights` holds before the first.",
        [{"start": "2019-01-02", "weights": {"EQUITY": 0.5, "BOND": 0.5}}],
        [],
    )
