"""What the model types that are made of other models share."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

from tailcast.errors import InputError
from tailcast.models import registry
from tailcast.models.base import Model, SpecT
from tailcast.series.sample import Sample
from tailcast.specs.base import Notice, Severity
from tailcast.specs.fits import FitResult
from tailcast.specs.models import ModelSpec, nested_models


@dataclass(frozen=True, eq=False)
class Composite(Model[SpecT]):
    spec: SpecT
    observations: int
    members: Sequence[Model[Any]]

    #: The spec's field that lists the members.
    field = "members"

    @classmethod
    def member_specs(cls, spec: SpecT) -> list[ModelSpec]:
        return nested_models(spec)

    @classmethod
    def _kinds(cls, spec: SpecT) -> list[tuple[type[Model[Any]], ModelSpec]]:
        return [(registry.model_type(member.type), member) for member in cls.member_specs(spec)]

    @classmethod
    @contextmanager
    def _naming(cls, index: int) -> Iterator[None]:
        """Says which member an error is about."""
        try:
            yield
        except InputError as error:
            loc = ("model", cls.field, index, *error.loc[1:]) if error.loc[:1] == ("model",) else error.loc
            raise type(error)(error.code, f"In {cls.field}[{index}]: {error.message}", loc) from error

    @classmethod
    def minimum_observations(cls, spec: SpecT, columns: int) -> int:
        return max(kind.minimum_observations(member, columns) for kind, member in cls._kinds(spec))

    @classmethod
    def validate(cls, spec: SpecT, sample: Sample) -> None:
        for index, member in enumerate(cls.member_specs(spec)):
            with cls._naming(index):
                registry.validate(member, sample)

    @classmethod
    def is_multivariate(cls, spec: SpecT) -> bool:
        return all(kind.is_multivariate(member) for kind, member in cls._kinds(spec))

    @classmethod
    def has_density(cls, spec: SpecT, sample: Sample) -> bool:
        return all(kind.has_density(member, sample) for kind, member in cls._kinds(spec))

    @classmethod
    def uses_measures(cls, spec: SpecT) -> bool:
        return any(kind.uses_measures(member) for kind, member in cls._kinds(spec))

    @classmethod
    def unweighted_columns(cls, spec: SpecT) -> tuple[str, ...]:
        return tuple(name for kind, member in cls._kinds(spec) for name in kind.unweighted_columns(member))

    @classmethod
    def regressor_columns(cls, spec: SpecT) -> tuple[str, ...]:
        return tuple(name for kind, member in cls._kinds(spec) for name in kind.regressor_columns(member))

    @classmethod
    def fit_seconds(cls, spec: SpecT, observations: int, columns: int) -> float:
        return 2e-3 + sum(
            kind.fit_seconds(member, observations, columns) for kind, member in cls._kinds(spec)
        )

    @classmethod
    def forecast_seconds(cls, spec: SpecT, sample: Sample, horizon: int, paths: int) -> float:
        return sum(kind.forecast_seconds(member, sample, horizon, paths) for kind, member in cls._kinds(spec))

    @classmethod
    def estimate(cls, spec: SpecT, sample: Sample, warm: Self | None = None) -> Self:
        members = []
        for index, (kind, member) in enumerate(cls._kinds(spec)):
            with cls._naming(index):
                members.append(kind.estimate(member, sample, warm.members[index] if warm else None))
        return cls(spec, len(sample), members)

    def state(self) -> dict[str, Any]:
        return {
            "observations": self.observations,
            "members": [registry.save(model) for model in self.members],
        }

    @classmethod
    def restore(cls, spec: SpecT, state: dict[str, Any]) -> Self:
        return cls(spec, state["observations"], [registry.load(saved) for saved in state["members"]])

    def member_name(self, index: int) -> str:
        return f"{self.field}.{index}"

    def parameters(self) -> dict[str, float]:
        return {
            f"{self.member_name(index)}.{name}": value
            for index, member in enumerate(self.members)
            for name, value in member.parameters().items()
        }

    def warnings(self) -> list[Notice]:
        return self.attributed([member.warnings() for member in self.members])

    def attributed(self, by_member: list[list[Notice]]) -> list[Notice]:
        """Each warning once, with the members that gave it unless all did."""
        givers: dict[tuple[str, str, Severity], list[int]] = {}
        for index, notices in enumerate(by_member):
            for notice in notices:
                givers.setdefault((notice.code, notice.message, notice.severity), []).append(index)
        return [
            Notice(
                code=code,
                message=message if len(who) == len(by_member) else f"In {self.field}{who}: {message}",
                severity=severity,
            )
            for (code, message, severity), who in givers.items()
        ]

    @abstractmethod
    def member_weights(self) -> list[float] | None: ...

    def summary(self, sample: Sample) -> FitResult:
        members = [member.summary(sample) for member in self.members]
        return FitResult(
            model=self.spec,
            observations=self.observations,
            reason="It has no likelihood or parameters of its own: see `members`.",
            members=members,
            member_weights=self.member_weights(),
            warnings=self.attributed([member.warnings for member in members]),
        )

    @property
    def first_origin(self) -> int:
        return max(member.first_origin for member in self.members)
