"""Splits text into cells, at the separator under which it makes most sense."""

import csv
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import compress, repeat
from typing import Any

from tailcast.files.cells.date_spellings import is_spelled_date
from tailcast.files.cells.grid import Grid
from tailcast.files.cells.shapes import Kind, kind_of, number_shape, shape_of
from tailcast.files.cells.vocabulary import INDEX_WORDS, is_date_label, is_one_of
from tailcast.files.context import Context, refusal, shown

#: No cell holds this, so it leaves a line whole.
WHOLE = "\0"
SPACES = " "
#: A tie goes to the first.
_NAMES = {WHOLE: "", "\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}
_DECLARED = re.compile(r'"?sep=([^"\w])"?[,;]*', re.IGNORECASE)
_DIGIT = re.compile("[0-9]")
_FORMULA_TEXT = re.compile(r'(?<![^\n,;\t|])=(?="[^"\n]*")')
_COMMENT = re.compile(r"^(?:#|//) (?=[^\W\d]).*", re.MULTILINE)
_SAMPLE_LINES = 120
#: A spreadsheet may save every one of its rows, however few are filled.
_SHEET_ROWS = 2**20

Row = tuple[str, ...]


def read_delimited(text: str, context: Context) -> Grid:
    context.check_cells(sum(map(text.count, "\n,;\t|")))
    context.check_rows(text.count("\n") // 2, _SHEET_ROWS)
    if "# " in text or "// " in text:
        text = _COMMENT.sub(_uncommented, text)
    if '="' in text:  # ="0123" is how exports keep a spreadsheet from changing a cell.
        text = _FORMULA_TEXT.sub("", text)
    lines = text.split("\n")
    declared = _DECLARED.fullmatch(lines[0].strip(" "))
    if declared:
        lines[0] = ""
    separator = declared[1] if declared else _find_separator(lines, context)
    if separator not in ",;\t|":
        context.check_cells(len(lines) + text.count(separator) // 2)
    return split_again(_grid(lines, range(1, len(lines) + 1), separator, context), context)


def _uncommented(comment: re.Match[str]) -> str:
    """NumPy writes its header as a comment in the first line."""
    return comment[0].partition(" ")[2] if comment.start() == 0 else ""


def split_again(grid: Grid, context: Context) -> Grid:
    """A CSV file that a spreadsheet opened with the wrong separator has each line in one cell."""
    filled = [column for column in grid.columns if column.kinds.any()]
    if len(filled) > 1 or not filled or (filled[0].kinds == Kind.TEXT).mean() < 0.9:
        return grid
    lines = [cell.replace("\n", " ") for cell in filled[0].texts()]
    separator = _find_separator(lines, context)
    if separator in (WHOLE, SPACES):
        return grid
    context.check_cells(sum(line.count(separator) for line in lines))
    return _grid(lines, grid.numbers, separator, context)


def _grid(lines: list[str], line_numbers: Sequence[int], separator: str, context: Context) -> Grid:
    rows, numbers = _records(lines, line_numbers, separator)
    filled = list(map(any, rows))
    grid = Grid.of(list(compress(rows, filled)), list(compress(numbers, filled)), "text", context)
    if separator != WHOLE:
        grid.separator = separator
    if separator not in (WHOLE, ","):
        context.note(f"Cells are separated by {_NAMES.get(separator, shown(separator))}.")
    return grid


def _reader(lines: Iterable[str], separator: str) -> Any:
    if separator == SPACES:
        lines = (line.replace("\t", " ").strip().replace("Adj Close", "Adj_Close") for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _records(
    lines: list[str], line_numbers: Sequence[int], separator: str
) -> tuple[list[Row], Sequence[int]]:
    """The rows, and the number of the line in which each starts."""
    if separator != SPACES and '"' not in "".join(lines) and max(map(len, lines)) < csv.field_size_limit():
        return list(map(tuple, map(str.split, lines, repeat(separator)))), line_numbers
    with suppress(csv.Error):  # The slow way below names the row.
        rows = list(map(tuple, _reader(lines, separator)))
        if len(rows) == len(lines):
            return rows, line_numbers
    # With its line feed, a quoted cell that goes on in the next line keeps its words apart.
    reader = _reader((f"{line}\n" for line in lines), separator)
    rows, numbers, index = [], [], 0
    try:
        for row in reader:
            if any(map(_starts_as_data, lines[index + 1 : reader.line_num])):
                raise csv.Error
            rows.append(tuple(row))
            numbers.append(line_numbers[index])
            index = reader.line_num
    except csv.Error:
        raise refusal(
            "malformed_row",
            f"A cell in row {line_numbers[index]} does not end: a quotation mark is not closed, or the cell "
            "is far too long. Correct that row.",
        ) from None
    return rows, numbers


def _starts_as_data(line: str) -> bool:
    cells = re.split("[,;\t|]", line[:200])[:2]
    return any(kind_of(shape_of(cell.strip(' "'))) in (Kind.DATE, Kind.NUMBER) for cell in cells)


def _find_separator(lines: list[str], context: Context) -> str:
    step = max(len(lines) // _SAMPLE_LINES, 1)
    sample = [line[:2000] for line in lines[::step] + lines[:20] if _DIGIT.search(line)]
    if not sample:
        return ","
    # Lines of one shape score alike, and a separator that no line has scores as none does.
    alike: dict[str, list[str]] = {}
    for line in sample:
        alike.setdefault(shape_of(line), []).append(line)
    tried = [each for each in _NAMES if each in (WHOLE, SPACES) or any(each in shape for shape in alike)]
    scores = {separator: _share_understood(alike, separator) for separator in tried}
    # Spaces also cut dates and titles into pieces that look like numbers.
    scores[SPACES] -= 0.25 if 2 * sum(" " in line.strip() for line in sample) > len(sample) else 1.0
    best = max(scores, key=scores.__getitem__)
    whole = [line.strip() for line in sample if kind_of(shape_of(line.strip())) == Kind.NUMBER]
    if best in (WHOLE, ",") and len(whole) > 0.7 * len(sample) and any("," in line for line in whole):
        return _comma_in_numbers(lines, whole, context)
    if scores[best] > 0:
        return best
    return max("\t;|,", key=lambda separator: sum(separator in line for line in sample))


def _share_understood(alike: dict[str, list[str]], separator: str) -> float:
    """The share of the digits that lie in numbers, dates and times, on average over these lines, by shape."""
    shares = []
    for whole, lines in alike.items():
        shapes = [cell.strip() for cell in next(_reader([whole], separator), [])]
        understood = sum(shape.count("9") for shape in shapes if kind_of(shape) != Kind.TEXT)
        if len(shapes) > 1 and kind_of(shapes[0]) == Kind.TEXT:
            understood += shapes[0].count("9") * is_spelled_date(
                lines[-1].partition(separator)[0].strip(' "')
            )
        shares.append(len(lines) * understood / max(whole.count("9"), 1))
    return sum(shares) / sum(map(len, alike.values()))


def _comma_in_numbers(lines: list[str], whole: list[str], context: Context) -> str:
    """Lines such as 101,25 are one number or two."""
    decimal = context.options.decimal
    if decimal:
        shapes = [number_shape(shape_of(line)) for line in whole]
        return WHOLE if all(shape and decimal in shape.marks for shape in shapes) else ","
    first = next(index for index, line in enumerate(lines) if kind_of(shape_of(line.strip())) == Kind.NUMBER)
    header = next((line for line in reversed(lines[:first]) if line.strip()), None)
    labels = next(_reader([header[:2000]], ",")) if header else []
    if len(labels) == 1 or (not labels and len({line.count(",") for line in whole}) > 1):
        return WHOLE
    if labels and (not labels[0] or is_date_label(labels[0]) or is_one_of(labels[0], INDEX_WORDS)):
        return ","
    raise refusal(
        "ambiguous_number",
        f"{shown(lines[first])} in row {first + 1} may be one number or two. Set decimal=, if the comma is a "
        "decimal mark, or decimal=. if it is not.",
        "decimal",
        (".", ","),
    )
