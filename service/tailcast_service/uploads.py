"""From the body of POST /v1/datasets, be it inline JSON, a file or a form with a file, to a table."""

import re
from collections.abc import AsyncGenerator
from typing import Any

from fastapi import Request
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from tailcast.errors import InputError, quote_names
from tailcast.files import Reading
from tailcast.operations.datasets import read_file, read_inline
from tailcast.specs.files import FileOptions
from tailcast_service import bodies
from tailcast_store.settings import Settings

_INLINE = re.compile(rb'(?:\xef\xbb\xbf)?\s*\{.*?"(?:returns|prices)"\s*:', re.DOTALL)


async def content(request: Request, settings: Settings) -> bytes:
    """The body, or the one file in it if it is a form."""
    body = await bodies.read(request, settings)
    if bodies.media_type(request) != "multipart/form-data":
        return body

    async def stream() -> AsyncGenerator[bytes, None]:
        yield body

    cure = "Send one file, as curl -F file=@prices.csv does, with any options as query parameters."
    try:
        form = await MultiPartParser(request.headers, stream(), max_files=1, max_fields=20).parse()
    except (MultiPartException, ValueError) as error:
        raise InputError("invalid_form", f"The form cannot be read. {cure}") from error
    try:
        files = [part for _, part in form.multi_items() if isinstance(part, UploadFile)]
        if others := [name for name, part in form.multi_items() if isinstance(part, str)]:
            raise InputError("invalid_form", f"The form's field {quote_names(others)} is not a file. {cure}")
        if not files:
            raise InputError("invalid_form", f"The form has no file. {cure}")
        return await files[0].read()
    finally:
        await form.close()


def read(
    body: bytes, options: FileOptions, settings: Settings, *, sent_as_json: bool, nulls: bool = False
) -> Reading:
    """With `nulls`, inline returns may have missing values unasked."""
    given = list(options.model_dump(exclude_defaults=True))
    sent = _inline_form(body, settings) if sent_as_json else None
    if sent is None:
        return read_file(body, options, settings)
    if given:
        raise InputError(
            "invalid_request",
            f"The query parameter {given[0]} is for files. With inline JSON, say it in the body.",
            ("query", given[0]),
        )
    return read_inline({"missing": "drop", **sent} if nulls else sent, settings)


def _inline_form(body: bytes, settings: Settings) -> dict[str, Any] | None:
    if _INLINE.match(body):
        sent = bodies.parse(body, settings)
        if "returns" in sent or "prices" in sent:
            return sent
    return None
