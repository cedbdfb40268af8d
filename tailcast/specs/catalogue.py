"""The catalogue of what can be fitted."""

from typing import Any

from tailcast.specs.base import Result, field


class ParameterEntry(Result):
    name: str = field("As it appears in results and in `fixed`.", "volatility.beta")
    description: str = field("What it does.", "Weight of the last level.")
    lower: float | None = field("Its lowest value; null if that depends on the data's unit.", 0.0)
    upper: float | None = field("Its highest value; null likewise.", 0.9999)


class Entry(Result):
    name: str = field("The value to send.", "garch")
    description: str = field("What it is.", "σ² = ω + α e² + β σ²")
    parameters: list[ParameterEntry] = field("Its parameters.", [])


class FieldEntry(Result):
    name: str = field("The field of `model`.", "tail")
    description: str = field("What it sets.", "Where risk is taken from.")
    required: bool = field("Whether it must be sent.", False)
    default: Any = field("Its default; null if it has none.", "parametric")
    choices: list[str] | None = field(
        "Its values, if they are a fixed set.", ["parametric", "empirical", "evt"]
    )


class TypeEntry(Entry):
    fields: list[FieldEntry] = field("The fields that it takes beside `type`.", [])
    max_columns: int | None = field("The most columns that a multivariate type takes.", 100)


class Catalogue(Result):
    types: list[TypeEntry] = field("The values of `model.type`.", [])
    volatilities: list[Entry] = field("The values of a univariate model's `volatility`.", [])
    distributions: list[Entry] = field("The values of a univariate model's `distribution`.", [])
