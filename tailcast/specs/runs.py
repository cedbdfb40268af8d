"""Requests for the risk of a firm's books, and their results."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from tailcast.specs.base import Labelled, Level, Name, Notice, Result, Spec, distinct, field
from tailcast.specs.data import Data, DateText
from tailcast.specs.models import ModelSpec

Kind = Literal["asset", "future", "rate"]
Amount = Annotated[float, Field(ge=-1e30, le=1e30)]
#: A group's tags, from the top. None stands for a tag that its positions lack.
Path = list[str | None]

SIZES = ("quantity", "value", "sensitivity", "cash")


def _optional(description: str, example: Any, **constraints: Any) -> Any:
    """Left out when it is null: there may be thousands of such objects."""
    return field(description, example, None, exclude_if=lambda value: value is None, **constraints)


class Instrument(Spec):
    """What a column of the data is. One that is not described is an asset priced in the base currency."""

    kind: Kind = field(
        "An `asset` is owned. A `future` pays its change in price. A `rate` is modelled in differences.",
        "asset",
        "asset",
    )
    multiplier: float = field("Units of the column in a quantity of 1.", 50, 1.0, gt=0, le=1e15)
    fx: Name | None = _optional(
        "The column that holds the base currency's price of one unit of this instrument's currency.", "EURUSD"
    )
    proxy: Name | None = _optional("The column that stands in where this one has no history.", "SPY")

    @model_validator(mode="after")
    def _rate_has_no_multiplier(self) -> Self:
        if self.kind == "rate" and self.multiplier != 1.0:
            raise ValueError("a rate has no multiplier; multiply each position's sensitivity by it")
        return self


class Position(Spec):
    """An instrument with one of `quantity`, `value` and `sensitivity`; or `cash`. Negative is short."""

    instrument: Name | None = _optional("A column of the data.", "IBM")
    quantity: Amount | None = _optional("Units of an asset or a future. The data must be prices.", 1200)
    value: Amount | None = _optional("Of an asset, or a future's notional, in the base currency.", -500_000)
    sensitivity: Amount | None = _optional(
        "For a rate: money in the base currency gained when its column rises by 1.", -850_000
    )
    cash: Amount | None = _optional("Money in the base currency. It takes no instrument.", 1_000_000)
    tags: dict[Name, Name] | None = _optional(
        "Your own labels, for `group_by`.", {"desk": "equities", "book": "tech"}, max_length=100
    )

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        sizes = (self.quantity, self.value, self.sensitivity, self.cash)
        if sizes.count(None) != len(SIZES) - 1:
            given = [name for name, size in zip(SIZES, sizes, strict=True) if size is not None]
            fault = f"has {' and '.join(given)}" if given else "has no size"
            raise ValueError(f"{fault}; send exactly one of {', '.join(SIZES)}")
        if self.cash is None and self.instrument is None:
            raise ValueError("names no instrument; send one, or send the amount as cash")
        if self.cash is not None and self.instrument is not None:
            raise ValueError(
                "cash is in the base currency and takes no instrument; send foreign cash as a quantity of "
                "its exchange rate's column"
            )
        return self


class StressWindow(Spec):
    """Today's positions through the changes of a past period."""

    name: Name = field("Its key in each group's `stress`.", "autumn")
    start: DateText = field("The changes run from the close of this date.", "2008-09-12")
    end: DateText = field("To the close of this one. Both may lie after `data.end`.", "2008-10-10")


class StressShocks(Spec):
    """Today's positions through changes that you choose."""

    name: Name = field("Its key in each group's `stress`.", "oil")
    shocks: dict[Name, Annotated[float, Field(ge=-1e15, le=1e15)]] = field(
        "By column: a relative change as a decimal, or a difference for a rate.", {"XOM": -0.2}, min_length=1
    )
    propagate: bool = field(
        "Move the other columns by their expectation given the shocks, under today's covariance; else by 0.",
        True,
        False,
    )


def _form_of_stress(sent: Any) -> str:
    shocks = isinstance(sent, StressShocks) or (isinstance(sent, dict) and "shocks" in sent)
    return "<shocks>" if shocks else "<window>"


Stress = Annotated[
    Annotated[StressWindow, Tag("<window>")] | Annotated[StressShocks, Tag("<shocks>")],
    Discriminator(_form_of_stress),
]


def _distinct_names(tests: list[Stress]) -> list[Stress]:
    if len({test.name for test in tests}) < len(tests):
        raise ValueError("holds the same name twice; give each stress test its own")
    return tests


class RunRequest(Labelled):
    """Positions, and either `data` and `model` or `fit_id`."""

    data: Data | None = field("The instruments' prices or returns.", {"dataset_id": "sample"}, None)
    model: ModelSpec | None = field(
        "A model of the columns: `filtered` (the default), `historical`, `dcc`, `rbekk`, `copula` or `factor`.",
        {"type": "filtered"},
        None,
    )
    fit_id: Name | None = field("A stored fit of such a model.", "fit_0123456789abcdef", None)
    instruments: dict[Name, Instrument] = field(
        "By column, those that are not plain assets in the base currency.", {"SAP": {"fx": "EURUSD"}}, {}
    )
    positions: list[Position] = field(
        "What is held, without rebalancing, over each horizon.", [{"instrument": "EQUITY", "value": 500_000}]
    )
    group_by: Annotated[list[Name], AfterValidator(distinct)] = field(
        "The tags that make the tree of groups, from the top.", ["desk", "book"], [], max_length=100
    )
    levels: Annotated[list[Level], AfterValidator(distinct)] = field(
        "Confidence levels, above 0.5 and below 1.", [0.975, 0.99], [0.975, 0.99], min_length=1, max_length=20
    )
    horizons: Annotated[list[Annotated[int, Field(ge=1)]], AfterValidator(distinct)] = field(
        "A horizon of h is the gain over the next h periods.", [1, 10], [1], min_length=1, max_length=50
    )
    contributions: bool = field("Add `positions`, with each one's share of the whole's risk.", True, False)
    stress: Annotated[list[Stress], AfterValidator(_distinct_names)] = field(
        "Stress tests: past windows, or shocks.",
        [{"name": "crash", "shocks": {"EQUITY": -0.2}}],
        [],
        max_length=1000,
    )
    stressed: bool = field("Add VaR and ES on the 250 periods that are the whole's worst.", False, False)
    currency: Name | None = field("The name of the base currency. It changes no figure.", "USD", None)
    nav: float | None = field(
        "Net asset value. Adds each figure's share of it, as `…_of_nav`.", 5_000_000, None, ge=1e-30, le=1e30
    )
    paths: int = field("Scenarios, where they are simulated.", 10_000, 10_000, ge=100)
    seed: int = field("Seed of all that is simulated.", 0, 0, ge=0, le=2**53)

    @model_validator(mode="before")
    @classmethod
    def _default_model(cls, sent: Any) -> Any:
        if isinstance(sent, dict) and sent.get("fit_id") is None and sent.get("model") is None:
            return {**sent, "model": {"type": "filtered"}}
        return sent

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.data is None) == (self.fit_id is None):
            raise ValueError("send either data (with a model) or fit_id, not both or neither")
        if self.fit_id is not None and self.model is not None:
            raise ValueError(
                "a stored fit has its own model; leave out model, or send data in place of fit_id"
            )
        return self


class _Measured(Result):
    level: float = field("The confidence level.", 0.99)
    horizon: int = field("Periods ahead.", 1)


class PositionRisk(_Measured):
    var_contribution: float = field("Its share of the whole's VaR; negative for a hedge.", 4100)
    es_contribution: float = field("Its share of the whole's ES.", 5200)
    var_contribution_of_nav: float | None = _optional("`var_contribution` over `nav`.", 0.0008)
    es_contribution_of_nav: float | None = _optional("`es_contribution` over `nav`.", 0.001)


class _OwnRisk(_Measured):
    var: float = field("The group's own Value-at-Risk: positive when money is lost.", 35_207)
    es: float = field("Its own Expected Shortfall.", 44_100)


class GroupRisk(PositionRisk, _OwnRisk):
    stressed_var: float | None = _optional("Its unfiltered VaR in `stressed_window`.", 61_000)
    stressed_es: float | None = _optional("Its unfiltered ES there.", 78_000)
    var_of_nav: float | None = _optional("`var` over `nav`.", 0.007)
    es_of_nav: float | None = _optional("`es` over `nav`.", 0.0088)
    stressed_var_of_nav: float | None = _optional("`stressed_var` over `nav`.", 0.012)
    stressed_es_of_nav: float | None = _optional("`stressed_es` over `nav`.", 0.016)


class Group(Result):
    path: Path = field("Its tags in the order of `group_by`; `[]` is the whole.", ["equities", "tech"])
    net: float = field("The sum of its assets' values and its cash.", 642_000)
    gross: float = field("The sum of the absolute values of its assets and futures.", 642_000)
    risk: list[GroupRisk] = field("One row for each horizon and level.", [])
    stress: dict[str, float] = field("Its gain in each stress test: a loss is negative.", {"autumn": -81_000})
    net_of_nav: float | None = _optional("`net` over `nav`.", 0.13)
    gross_of_nav: float | None = _optional("`gross` over `nav`.", 0.13)
    stress_of_nav: dict[str, float] | None = _optional("`stress` over `nav`.", {"autumn": -0.016})


class ValuedPosition(Result):
    instrument: str | None = field("Its column; null for cash.", "IBM")
    value: float | None = field("Its value, or a future's notional; null for a rate.", 142_000)
    risk: list[PositionRisk] = field("One row for each horizon and level.", [])
    value_of_nav: float | None = _optional("`value` over `nav`.", 0.028)


class WorstScenario(Result):
    horizon: int = field("Periods ahead.", 1)
    scenario: int = field("Its position among this horizon's scenarios, from 0.", 412)
    date: str | None = field("The last date that it replays; null if it is simulated.", "2007-02-27")
    gain: float = field("The whole's gain in it.", -72_000)


class StressedWindow(Result):
    start: str | None = field("The date of its first return; null if the data has no dates.", "2008-01-04")
    end: str | None = field("The date of its last.", "2008-12-30")


class RunResult(Result):
    details: ClassVar[tuple[str, ...]] = ("positions",)

    as_of: str | None = field("The date of the prices; null if the data has none.", "2008-09-12")
    currency: str | None = field("The base currency, as the request names it.", "USD", None)
    warnings: list[Notice] = field("What to know before trusting the figures.", [])
    groups: list[Group] = field("The whole, then each group before its own groups, by name.", [])
    positions: list[ValuedPosition] | None = field("With `contributions`: in the request's order.", [], None)
    worst_scenarios: list[WorstScenario] = field("The whole's ten worst at each horizon, worst first.", [])
    stressed_window: StressedWindow | None = field(
        "With `stressed`: the 250 periods that it rests on.",
        {"start": "2008-01-04", "end": "2008-12-30"},
        None,
    )
    filled: list[str] = field("Held instruments whose history was filled in or lent by a proxy.", ["NEW"], [])


class HorizonScenarios(Result):
    horizon: int = field("Periods ahead.", 1)
    dates: list[str] | None = field("The last date that each replays; null if simulated.", ["2007-02-27"])
    gains: list[float] = field("The whole's gain in each.", [-72_000])
    changes: dict[str, list[float]] = field(
        "By column: its relative change as a decimal, or its difference for a rate.", {"IBM": [-0.041]}
    )


class RunScenarios(Result):
    horizons: list[HorizonScenarios] = field("The equally likely scenarios of each horizon.", [])


class RunGroups(Result):
    group_by: list[str] = field("The tags that the steps of a path belong to.", ["desk", "book"])
    groups: list[Group] = field("As in the run's result.", [])


class TaggedPosition(ValuedPosition):
    tags: dict[str, str] = field("As they were sent.", {"desk": "equities"})


class RunPositions(Result):
    positions: list[TaggedPosition] = field(
        "In the request's order. `risk` is empty unless the run has `contributions`.", []
    )


class WhatIfRequest(Spec):
    trades: list[Position] = field(
        "Positions to add to the run's, in any instrument of its data.",
        [{"instrument": "GOLD", "value": 250_000, "tags": {"desk": "macro"}}],
    )


class ChangedRisk(_OwnRisk):
    var_change: float = field("`var` less the run's.", -1200)
    es_change: float = field("`es` less the run's.", -1500)


class ChangedGroup(Result):
    path: Path = field("Its tags in the order of `group_by`; `[]` is the whole.", ["equities", "tech"])
    risk: list[ChangedRisk] = field("With the trades: one row for each horizon and level.", [])


class WhatIfResult(Result):
    as_of: str | None = field("The date of the prices; null if the data has none.", "2008-09-12")
    warnings: list[Notice] = field("What to know of the trades. The run's own warnings still hold.", [])
    groups: list[ChangedGroup] = field("The whole, and each group that a trade touches.", [])


class PositionFileOptions(Spec):
    """What a file of positions leaves open."""

    decimal: Literal[".", ","] | None = field("The decimal mark, for numbers such as 1,234.", ".", None)
    sheet: Name | None = field(
        "The sheet of a workbook: its name, or its position from 1.", "Positions", None
    )


class PositionList(Result):
    positions: list[Position] = field(
        "One for each row of the file.", [{"instrument": "IBM", "quantity": 12}]
    )
    group_by: list[str] = field("The columns that became tags, in the file's order.", ["desk", "book"])
