"""Tables as CSV, with no cell that a spreadsheet would take for a formula."""

import csv
import io
import unicodedata
from collections.abc import Sequence
from typing import Any

from fastapi import Response

from tailcast.operations.base import Columns

_FORMULA_SIGNS = ("=", "+", "-", "@")


def as_csv(name: str, columns: Columns) -> Response:
    """`name` is a stored id, and so is safe in a header."""
    text = io.StringIO()
    csv.writer(text).writerow(_as_text(title) for title, _ in columns)
    csv.writer(text).writerows(zip(*(_guarded(values) for _, values in columns), strict=True))
    content = text.getvalue()
    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    # Excel reads UTF-8 only after a byte-order mark, which other readers are better off without.
    return Response(content.encode("ascii" if content.isascii() else "utf-8-sig"), 200, headers, "text/csv")


def _guarded(values: Sequence[Any]) -> Sequence[Any]:
    texts = {value: _as_text(value) for value in {value for value in values if isinstance(value, str)}}
    return [texts.get(value, value) for value in values] if texts else values


def _as_text(title: str) -> str:
    """An apostrophe before each formula sign that could begin a cell, whichever separator the reader uses."""
    written, at_start = [], True
    for character in title:
        if at_start and unicodedata.normalize("NFKC", character) in _FORMULA_SIGNS:
            written.append("'")
        written.append(character)
        at_start = character in ",;\t\r\n" or (at_start and (character.isspace() or character in '"\ufeff'))
    return "".join(written)
