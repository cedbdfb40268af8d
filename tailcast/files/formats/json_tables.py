"""The table in a JSON file: records, rows, named columns, or values by date."""

import json
import re
from collections.abc import Sequence
from itertools import chain
from typing import Any

from pydantic import ValidationError

from tailcast.files.cells.grid import Grid
from tailcast.files.cells.shapes import Kind, kind_of, shape_of
from tailcast.files.context import Context, refusal, shown
from tailcast.files.formats.archives import choose
from tailcast.files.formats.decoding import clean
from tailcast.series.table import ONLY_COLUMN
from tailcast.specs.files import FileOptions

#: The header, if there is one, and the rows.
Rows = tuple[list[str] | None, list[Sequence[Any]]]
_DEEPEST = 4


def as_json(text: str) -> str | None:
    """The text without fences and comment lines, if it is JSON. A header may start with a bracket too."""
    if "```" in text or "// " in text:
        text = re.sub(r"(?m)^ *(?:```|// ).*", "", text)
    return text if _starts_as_json(text) else None


def _starts_as_json(text: str) -> bool:
    start = "".join(text[:200].split())
    return start.startswith(('{"', "{}", "[{", "[[", '["', "[]", "[null", "[NaN", "[-")) or (
        start[:1] == "[" and start[1:2].isdigit()
    )


def read_json(text: str, context: Context) -> Grid:
    context.check_cells(sum(map(text.count, ",[{\n")))
    header, rows = _table(_parse(text), context, _DEEPEST)
    numbers = range(0 if header else 1, len(rows) + 1)
    grid = Grid.of([header, *rows] if header else rows, numbers, "json", context, _text)
    grid.row_noun = "record"
    return grid


def _parse(text: str) -> Any:
    decoder = json.JSONDecoder(parse_int=float, parse_constant=str, object_pairs_hook=_without_repeats)
    try:
        try:
            return decoder.decode(text)
        except json.JSONDecodeError as error:
            lines = [line for line in text.split("\n") if line.strip()]
            if error.msg != "Extra data" or len(lines) < 2:
                raise
            return decoder.decode("[" + ",\n".join(lines) + "]")  # JSON Lines
    except json.JSONDecodeError as error:
        raise refusal(
            "corrupt_file", f"The JSON is not valid in line {error.lineno}: {error.msg}. Correct it there."
        ) from None
    except RecursionError:
        raise _no_table() from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        for key, value in pairs:
            if found[key] != value:
                raise refusal("corrupt_file", f"The JSON has two values for {shown(key)}. Remove one.")
    return found


def _table(value: Any, context: Context, depth: int) -> Rows:
    if not value or not depth or not isinstance(value, list | dict):
        raise _no_table()
    if isinstance(value, list):
        return _from_list(value, context)
    if _is_keyed_by_row(value):
        header, rows = _from_list(list(value.values()), context)
        return _with_keys(list(value), header, rows)
    if sent := [name for name in ("returns", "prices") if _are_columns(value.get(name))]:
        return _from_inline(value, sent, context)
    labels: Any = value.get("columns", value.get("column_names", ""))
    if _is_flat(value.get("data")) and _is_flat(value.get("index")):  # A pandas Series, split.
        value = {"index": value["index"], _text(value.get("name") or ONLY_COLUMN): value["data"]}
    elif _is_flat(labels) and isinstance(value.get("data"), list):
        header, rows = list(map(_text, labels)), _from_list(value["data"], context)[1]
        return _with_keys(value["index"], header, rows) if _is_flat(value.get("index")) else (header, rows)
    return _from_members(value, context, depth)


def _from_members(value: dict[str, Any], context: Context, depth: int) -> Rows:
    lists = {name: item for name, item in value.items() if _is_flat(item) and item}
    keyed = {
        name: item for name, item in value.items() if _is_keyed_by_row(item) and _is_flat([*item.values()])
    }
    tables = [name for name, item in value.items() if name not in keyed and _holds_rows(item)]
    tables = [name for name in tables if name != "schema"]
    if tables:
        if len(tables) > 1 or context.options.sheet in tables:
            tables = [choose(tables, tables, "table", context)]
        context.note(f"Read the table under {shown(tables[0])}.")
        return _table(value[tables[0]], context, depth - 1)
    if keyed:
        keys = list(dict.fromkeys(key for column in keyed.values() for key in column))
        context.check_cells(len(keys) * len(keyed))
        return _with_keys(keys, list(keyed), [[column.get(key) for column in keyed.values()] for key in keys])
    if not lists:
        raise _no_table()
    return _from_columns(lists)


def _from_list(items: list[Any], context: Context) -> Rows:
    if all(isinstance(item, dict) for item in items):
        names = list(dict.fromkeys(chain.from_iterable(items)))
        context.check_cells(len(items) * len(names))
        return names, [tuple(map(item.get, names)) for item in items]
    if all(isinstance(item, list) for item in items):
        return None, items
    if not _is_flat(items):
        raise _no_table()
    return None, [(item,) for item in items]


def _from_columns(columns: dict[str, list[Any]]) -> Rows:
    short, long = (pick(columns, key=lambda name: len(columns[name])) for pick in (min, max))
    if len(columns[short]) != len(columns[long]):
        raise refusal(
            "length_mismatch",
            f"{shown(long)} has {len(columns[long])} values, but {shown(short)} has {len(columns[short])}. "
            "Send lists of one length, with null where a value is missing.",
        )
    header = ["date" if name == "index" and _are_epochs(columns[name]) else name for name in columns]
    return header, list(zip(*columns.values(), strict=True))


def _from_inline(value: dict[str, Any], sent: list[str], context: Context) -> Rows:
    """The form that requests use, which says what its numbers are. The options come first."""
    options = context.options
    values = options.values if options.values in sent else sent[-1]
    stated = {"values": values, "unit": value.get("unit"), "return_type": value.get("return_type")}
    try:
        context.options = FileOptions(**stated | options.model_dump(exclude_none=True))
    except ValidationError as error:
        fault = error.errors()[0]
        raise refusal(
            "corrupt_file", f"In the JSON, {fault['loc'][0]} is not valid: {fault['msg']}."
        ) from None
    columns = value[values] if isinstance(value[values], dict) else {ONLY_COLUMN: value[values]}
    dates = {
        name: item for name, item in value.items() if name.lower() in ("dates", "date") and _is_flat(item)
    }
    return _from_columns(dates | columns)


def _with_keys(keys: list[Any], header: list[str] | None, rows: list[Sequence[Any]]) -> Rows:
    if len(keys) != len(rows):
        raise _no_table()
    rows = [(key, *row) for key, row in zip(keys, rows, strict=True)]
    return (["date" if _are_epochs(keys) else "", *header] if header else None), rows


def _are_epochs(keys: list[Any]) -> bool:
    return any(len(key) >= 9 and key.lstrip("-").isdigit() for key in map(_text, keys[:2]))


def _is_flat(value: Any) -> bool:
    return isinstance(value, list) and not {list, dict} & set(map(type, value))


def _are_columns(value: Any) -> bool:
    return _is_flat(value) or (isinstance(value, dict) and bool(value) and all(map(_is_flat, value.values())))


def _is_keyed_by_row(value: Any) -> bool:
    """Keys such as 7203 may be tickers: then they lead to whole columns."""
    if not isinstance(value, dict) or not value:
        return False
    key, item = next(iter(value.items()))
    kind = kind_of(shape_of(key))
    if kind != Kind.NUMBER:
        return kind == Kind.DATE
    inner = next(iter(item), "") if isinstance(item, dict) else ""
    return not isinstance(item, list) and kind_of(shape_of(inner)) not in (Kind.DATE, Kind.NUMBER)


def _holds_rows(value: Any, depth: int = _DEEPEST) -> bool:
    if isinstance(value, list):
        return not _is_flat(value)
    if not isinstance(value, dict) or not depth:
        return False
    inner = ((_is_flat(item) and len(item) > 1) or _holds_rows(item, depth - 1) for item in value.values())
    return _is_keyed_by_row(value) or any(inner)


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.19g}"
    if isinstance(cell, list | dict):
        return "(nested)"
    return "null" if cell is None else clean(str(cell)).strip()


def _no_table() -> Exception:
    return refusal(
        "no_data",
        'The JSON holds no table. Send records such as [{"date": "2024-01-02", "close": 101.5}], or named '
        "lists of one length.",
    )
