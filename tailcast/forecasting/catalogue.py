"""Builds the catalogue from the specs and the parameter tables."""

import functools
from collections.abc import Iterable
from typing import Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from tailcast.distributions import DISTRIBUTIONS
from tailcast.models.registry import MODEL_TYPES, model_type
from tailcast.models.two_speed.recursion import DESCRIPTION, GAMMA
from tailcast.numerics.parameter import Parameter
from tailcast.specs.base import Spec
from tailcast.specs.catalogue import Catalogue, Entry, FieldEntry, ParameterEntry, TypeEntry
from tailcast.specs.models import SPECS, TWO_SPEED
from tailcast.volatility import VOLATILITIES


@functools.cache
def catalogue() -> Catalogue:
    specs = {get_args(spec.model_fields["type"].annotation)[0]: spec for spec in SPECS}
    return Catalogue(
        types=[_type(name, specs[name]) for name in MODEL_TYPES],
        volatilities=[
            *(
                Entry(
                    name=name, description=part.description, parameters=_table(part.parameters, "volatility.")
                )
                for name, part in VOLATILITIES.items()
            ),
            Entry(
                name=TWO_SPEED,
                description=DESCRIPTION,
                parameters=_table([GAMMA, *VOLATILITIES["constant"].parameters], "volatility."),
            ),
        ],
        distributions=[
            Entry(
                name=name, description=part.description, parameters=_table(part.parameters, "distribution.")
            )
            for name, part in DISTRIBUTIONS.items()
        ],
    )


def _type(name: str, spec: type[Spec]) -> TypeEntry:
    kind = model_type(name)
    return TypeEntry(
        name=name,
        description=spec.__doc__ or "",
        parameters=_table(kind.parameter_table, ""),
        fields=[_field(key, info) for key, info in spec.model_fields.items() if key != "type"],
        max_columns=kind.max_columns,
    )


def _field(name: str, info: FieldInfo) -> FieldEntry:
    return FieldEntry(
        name=name,
        description=info.description or "",
        required=info.is_required(),
        default=None if info.is_required() else info.default,
        choices=list(get_args(info.annotation)) if get_origin(info.annotation) is Literal else None,
    )


def _table(parameters: Iterable[Parameter], prefix: str) -> list[ParameterEntry]:
    return [
        ParameterEntry(
            name=prefix + parameter.name,
            description=parameter.description,
            lower=None if parameter.has_unit else parameter.lower,
            upper=None if parameter.has_unit else parameter.upper,
        )
        for parameter in parameters
    ]
