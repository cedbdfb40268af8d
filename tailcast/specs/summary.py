"""A result without its details."""

import functools
from types import UnionType
from typing import Any, Union, get_args, get_origin

from tailcast.specs.base import Result


def summarised(value: Any, annotation: Any) -> Any:
    """`value` is parsed JSON of this type. It goes by the types, since a user's column may have any name."""
    if value is None or not _has_details(annotation):
        return value
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return summarised(value, next(filter(_has_details, arguments)))
    if origin is list:
        return [summarised(item, arguments[0]) for item in value]
    if origin is dict:
        return {key: summarised(item, arguments[1]) for key, item in value.items()}
    return {
        name: summarised(value[name], field.annotation)
        for name, field in annotation.model_fields.items()
        if name in value and name not in annotation.details
    }


@functools.cache
def _is_detailed(model: type[Result]) -> bool:
    return bool(model.details) or any(_has_details(field.annotation) for field in model.model_fields.values())


def _has_details(annotation: Any) -> bool:
    if get_origin(annotation) is None:
        return isinstance(annotation, type) and issubclass(annotation, Result) and _is_detailed(annotation)
    return any(map(_has_details, get_args(annotation)))
