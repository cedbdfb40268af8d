"""From what a caller sent to a spec, or to a refusal that names each field at fault."""

import difflib
import functools
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from tailcast.errors import InputError
from tailcast.operations.problems import Refusal, field_error
from tailcast.specs.base import Spec

SpecT = TypeVar("SpecT", bound=BaseModel)

_LONGEST_INTEGER = 18
_MOST_ERRORS_READ = 10_000
_MOST_ERRORS = 20
_UNION_TAG = re.compile(r"<[a-z]+>")
_MESSAGES = {
    "finite_number": "is NaN, infinite or too large; send a finite number",
    "float_type": "is not a finite number; send one, without quotes",
    "int_type": "is not a whole number of at most 18 digits; send one, without quotes or a decimal point",
    "bool_type": "is not true or false; send one of those, without quotes",
    "string_type": "is not text; send a JSON string",
    "string_unicode": "holds a lone surrogate; send valid Unicode text",
    "list_type": "is not a list; send a JSON array",
    "dict_type": "is not an object; send a JSON object",
    "model_type": "is not an object; send a JSON object",
    "missing": "is required; send it",
}


def whole_number(text: str) -> int | float:
    """Past 64 bits it is a float, as it would be once stored and read back."""
    return int(text) if len(text) <= _LONGEST_INTEGER else float(text)


def validate(spec: type[SpecT], sent: Any) -> SpecT:
    try:
        return spec.model_validate(sent)
    except ValidationError as error:
        if error.error_count() > _MOST_ERRORS_READ:
            detail = f"The body has {error.error_count():,} errors. Compare it with the examples in /docs."
            raise InputError("invalid_request", detail) from None
        raise invalid(error.errors(include_url=False, include_context=False, include_input=False)) from None


def invalid(errors: Sequence[Mapping[str, Any]]) -> Refusal:
    """From pydantic's errors. It never repeats the values that were sent."""
    listed = [_field_error(error) for error in errors[:_MOST_ERRORS]]
    detail = " ".join(error["message"] for error in listed[:3])
    if len(errors) > 3:
        detail += f" There are {len(errors)} errors in all."
    return Refusal(422, "invalid_request", detail, errors=listed)


def path_text(loc: Sequence[str | int]) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step[:60]}" for step in loc)
    return "".join(steps).removeprefix(".") or "The body"


def _field_error(error: Mapping[str, Any]) -> dict[str, Any]:
    steps = [step for step in error["loc"] if not (isinstance(step, str) and _UNION_TAG.fullmatch(step))]
    loc = tuple(step for step in steps if step != "[key]")
    subject = ("The name " if loc != tuple(steps) else "") + path_text(loc)
    if error["type"] == "extra_forbidden":
        close = difflib.get_close_matches(str(loc[-1])[:60], _field_names() - {loc[-1]}, n=1, cutoff=0.75)
        cure = f"did you mean {close[0]}?" if close else "leave it out, or see /docs for where it belongs."
        return field_error(loc, f"{subject} is not a known field; {cure}")
    if error["type"] in _MESSAGES:
        return field_error(loc, f"{subject} {_MESSAGES[error['type']]}.")
    message = error["msg"].removeprefix("Value error, ").rstrip(".")
    return field_error(loc, f"{subject}: {message[0].lower()}{message[1:]}.")


@functools.cache
def _field_names() -> frozenset[str]:
    names, pending = set[str](), Spec.__subclasses__()
    while pending:
        spec = pending.pop()
        names |= set(spec.model_fields)
        pending += spec.__subclasses__()
    return frozenset(names)
