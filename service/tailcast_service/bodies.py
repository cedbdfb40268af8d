"""Reading a request's body within the limits, and parsing its JSON."""

import json
from collections import Counter
from typing import Any

from fastapi import Request

from tailcast.errors import InputError, Location
from tailcast.operations.limits import require
from tailcast.operations.validation import path_text, whole_number
from tailcast_store.problems import Refusal
from tailcast_store.settings import Settings

# An empty list takes 3 bytes to send and 60 to hold, and an error takes more still to describe.
_VALUES_PER_CONTAINER = 50
_LEAST_CONTAINERS = 1000


def media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


def is_json(request: Request) -> bool:
    sent = media_type(request)
    return sent == "application/json" or (sent.startswith("application/") and sent.endswith("+json"))


async def read(request: Request, settings: Settings) -> bytes:
    declared, chunks, size = request.headers.get("content-length", "0"), [], 0
    _require_size(int(declared) if declared.isdecimal() else 0, settings)
    async for chunk in request.stream():
        size += len(chunk)
        _require_size(size, settings)
        chunks.append(chunk)
    return b"".join(chunks)


async def read_json(request: Request, settings: Settings) -> bytes:
    if not is_json(request):
        raise Refusal(
            415,
            "unsupported_media_type",
            "Send the body as JSON, with the header `Content-Type: application/json`. With curl, use --json "
            "in place of -d, or add -H 'Content-Type: application/json'.",
        )
    return await read(request, settings)


def parse(body: bytes, settings: Settings) -> Any:
    """NaN and its kin get through, so that validation can name their field and position."""
    require(settings, "max_values", body.count(b","), "The number of values in the body", ())
    most = max(settings.max_values // _VALUES_PER_CONTAINER, _LEAST_CONTAINERS)
    if body.count(b"[") + body.count(b"{") > most:
        detail = (
            f"The body has over {most:,} lists and objects (TAILCAST_MAX_VALUES / {_VALUES_PER_CONTAINER})."
        )
        raise InputError("limit_exceeded", f"{detail} Send one list for each column, not for each row.")
    try:
        sent = json.loads(body, object_pairs_hook=_object, parse_int=whole_number)
    except RecursionError:
        raise _too_deep(settings, ()) from None
    except json.JSONDecodeError as error:
        where = f"{error.msg.removesuffix(' at')} at line {error.lineno}, column {error.colno}"
        raise InputError("invalid_json", f"The body is not JSON: {where}. Send one JSON object.") from None
    except UnicodeDecodeError as error:
        raise InputError(
            "invalid_json", f"The body is not UTF-8 at byte {error.start}. Send UTF-8."
        ) from None
    _check_shape(sent, settings, ())
    return sent


def _require_size(size: int, settings: Settings) -> None:
    if size > settings.max_body_bytes:
        raise Refusal(
            413,
            "body_too_large",
            f"The body is over {settings.max_body_bytes:,} bytes (TAILCAST_MAX_BODY_BYTES). Send "
            "less, or upload the data as a gzipped file to /v1/datasets.",
        )


class _Repeated(str):
    """Stands for an object that has this key twice, until the walk finds where it is."""


def _object(pairs: list[tuple[str, Any]]) -> Any:
    members = dict(pairs)
    if len(members) == len(pairs):
        return members
    return _Repeated(Counter(key for key, _ in pairs).most_common(1)[0][0])


def _check_shape(value: Any, settings: Settings, loc: Location) -> None:
    if type(value) is _Repeated:
        where = (*loc, str(value))
        raise InputError("duplicate_key", f"{path_text(where)} is given twice. Send it once.", where)
    if not isinstance(value, dict | list):
        return
    if len(loc) >= settings.max_json_depth:
        raise _too_deep(settings, loc)
    if isinstance(value, dict):
        # No spec has as many as a hundred fields, so a larger object is one of columns.
        if len(value) > 100:
            require(settings, "max_columns", len(value), f"The number of names in {path_text(loc)}", loc)
        for key, member in value.items():
            _check_shape(member, settings, (*loc, key))
        return
    require(settings, "max_observations", len(value), f"The length of {path_text(loc)}", loc)
    if not {dict, list, _Repeated}.isdisjoint(map(type, value)):
        for index, member in enumerate(value):
            _check_shape(member, settings, (*loc, index))


def _too_deep(settings: Settings, loc: Location) -> InputError:
    detail = (
        f"The body is nested over {settings.max_json_depth} deep (TAILCAST_MAX_JSON_DEPTH). Send it flatter."
    )
    return InputError("limit_exceeded", detail, loc)
