"""The base classes and field types that all specs share."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator
from pydantic_core import PydanticUndefined

from tailcast.specs.severity import GRAVEST_FIRST, USUAL_SEVERITY
from tailcast.specs.severity import Severity as Severity


class Spec(BaseModel):
    """Something that a caller sends: strict, finite, and with no unknown fields."""

    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, frozen=True, validate_default=True
    )


class Result(BaseModel):
    """Something that we answer. NaN and infinity are refused: what cannot be computed is None."""

    model_config = ConfigDict(allow_inf_nan=False, json_schema_serialization_defaults_required=True)
    #: The fields that a summary leaves out.
    details: ClassVar[tuple[str, ...]] = ()

    @field_validator("warnings", check_fields=False)
    @classmethod
    def _serious_first(cls, warnings: list[Any]) -> list[Any]:
        return gravest_first(warnings) if warnings and isinstance(warnings[0], Notice) else warnings


def field(description: str, example: Any, default: Any = PydanticUndefined, **constraints: Any) -> Any:
    """A field with the description and example that OpenAPI shows."""
    return Field(default, description=description, examples=[example], **constraints)


_UNPRINTABLE = re.compile(r"[\x00-\x1f\ud800-\udfff]")


def _check_text(text: str) -> str:
    if _UNPRINTABLE.search(text):
        raise ValueError("holds a control character or a lone surrogate; send printable text")
    return text


def _check_level(level: float) -> float:
    if 0.5 < level < 1:
        return level
    meant = 1 - level if 0 < level < 0.5 else level / 100 if 50 < level < 100 else 0.99
    raise ValueError(f"a level is a confidence level above 0.5 and below 1; send {meant:.10g}, not {level:g}")


def distinct(values: list[Any]) -> list[Any]:
    if len(set(values)) < len(values):
        raise ValueError("holds the same value twice; send each once")
    return values


Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_check_text)]
Level = Annotated[
    float,
    AfterValidator(_check_level),
    Field(json_schema_extra={"exclusiveMinimum": 0.5, "exclusiveMaximum": 1}),
]
Side = Literal["long", "short"]


class Notice(Result):
    """Something that a risk manager should know before trusting a result."""

    code: str = field("Stable name of the kind of warning.", "short_sample")
    message: str = field("What was found, and what to do.", "Only 300 observations: estimates are noisy.")
    severity: Severity = field(
        "`serious`: do not use the figures before you have looked into it. `caution`: they are less sure than "
        "usual. `info`: how they were made.",
        "caution",
        "caution",
    )

    @model_validator(mode="before")
    @classmethod
    def _usual_severity(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("code") in USUAL_SEVERITY:
            return {"severity": USUAL_SEVERITY[given["code"]], **given}
        return given


def gravest_first(notices: Iterable[Notice]) -> list[Notice]:
    return sorted(notices, key=lambda notice: GRAVEST_FIRST.index(notice.severity))


def distinct_notices(notices: list[Notice]) -> list[Notice]:
    return gravest_first({(notice.code, notice.message): notice for notice in notices}.values())


class Labelled(Spec):
    label: Name | None = field("Your own tag for the job; lists filter by it.", "desk-7", None)


class RiskOptions(Spec):
    """What to measure, and how to simulate where there is no closed form."""

    levels: Annotated[list[Level], AfterValidator(distinct)] = field(
        "Confidence levels, above 0.5 and below 1.", [0.975, 0.99], [0.975, 0.99], min_length=1, max_length=20
    )
    sides: Annotated[list[Side], AfterValidator(distinct)] = field(
        "`long` loses when the return is low, `short` when it is high.", ["long"], ["long"], min_length=1
    )
    paths: int = field("Simulated paths, where there is no closed form.", 100_000, 100_000, ge=100)
    seed: int = field("Seed of all that is simulated.", 0, 0, ge=0, le=2**53)


def tail_probability(level: float) -> float:
    """1 − level without the rounding error of the subtraction: 0.01, not 0.010000000000000009."""
    return round(1.0 - level, 15) or 1.0 - level
