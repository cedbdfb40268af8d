"""Splits text into cells, at the separator under which it makes most sense."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence

from tailcast.series.files.context import SPARE_ROWS, Context, refusal, shown
from tailcast.series.files.grid import Grid
from tailcast.series.files.shapes import Kind, kind_of, number_shape, shape_of
from tailcast.series.files.vocabulary import INDEX_WORDS, is_date_label, is_one_of

#: No cell holds this, so it leaves a line whole.
WHOLE = "\0"
SPACES = " "
#: A tie goes to the first.
_NAMES = {WHOLE: "", "\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}
_DECLARED = re.compile(r'"?sep=([^"\w])"?[,;]*', re.IGNORECASE)
_DIGIT = re.compile("[0-9]")
_FORMULA_TEXT = re.compile(r'(?<![^\n,;\t|])=(?="[^"\n]*")')
_SAMPLE_LINES = 120


def read_delimited(text: str, context: Context) -> Grid:
    context.check_cells(sum(map(text.count, "\n,;\t|")))
    if '="' in text:  # ="0123" is how exports keep a spreadsheet from changing a cell.
        text = _FORMULA_TEXT.sub("", text)
    lines = text.split("\n")
    declared = _DECLARED.fullmatch(lines[0].strip(" "))
    if declared:
        lines[0] = ""
    separator = declared[1] if declared else _find_separator(lines, context)
    if separator not in ",;\t|":
        context.check_cells(len(lines) + text.count(separator) // 4)
    return split_again(_grid(lines, range(1, len(lines) + 1), separator, context), context)


def split_again(grid: Grid, context: Context) -> Grid:
    """A CSV file that a spreadsheet opened with the wrong separator has each line in one cell."""
    filled = [column for column in grid.columns if column.kinds.any()]
    if len(filled) > 1 or not filled or (filled[0].kinds == Kind.TEXT).mean() < 0.9:
        return grid
    lines = filled[0].cells.tolist()
    separator = _find_separator(lines, context)
    if separator in (WHOLE, SPACES):
        return grid
    context.check_cells(sum(line.count(separator) for line in lines))
    return _grid(lines, grid.numbers, separator, context)


def _grid(lines: list[str], line_numbers: Sequence[int], separator: str, context: Context) -> Grid:
    rows, numbers = [], []
    most = context.max_rows + SPARE_ROWS
    for index, row in _records(lines, line_numbers, separator):
        if any(row) and not row[0].startswith(("# ", "// ")):
            rows.append(row)
            numbers.append(line_numbers[index])
            if len(rows) > most:
                break
    grid = Grid.of(rows, numbers, "text", context)
    if separator != WHOLE:
        grid.separator = separator
    if separator not in (WHOLE, ","):
        context.note(f"Cells are separated by {_NAMES.get(separator, shown(separator))}.")
    return grid


def _reader(lines: Iterable[str], separator: str) -> "csv._reader.Reader":  # type: ignore[name-defined]
    if separator == SPACES:
        lines = (line.replace("\t", " ").strip().replace("Adj Close", "Adj_Close") for line in lines)
    # With its line feed, a quoted cell that goes on in the next line keeps its two words apart.
    return csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)


def _records(
    lines: list[str], line_numbers: Sequence[int], separator: str
) -> Iterator[tuple[int, list[str]]]:
    reader = _reader(lines, separator)
    index, strip = 0, str.strip
    try:
        for row in reader:
            if reader.line_num > index + 1 and any(map(_starts_as_data, lines[index + 1 : reader.line_num])):
                raise csv.Error
            yield index, list(map(strip, row))
            index = reader.line_num
    except csv.Error:
        raise refusal(
            "malformed_row",
            f"A cell in row {line_numbers[index]} does not end: a quotation mark is not closed, or the cell "
            "is far too long. Correct that row.",
        ) from None


def _starts_as_data(line: str) -> bool:
    cells = re.split("[,;\t|]", line[:200])[:2]
    return any(kind_of(shape_of(cell.strip(' "'))) in (Kind.DATE, Kind.NUMBER) for cell in cells)


def _find_separator(lines: list[str], context: Context) -> str:
    step = max(len(lines) // _SAMPLE_LINES, 1)
    sample = [line[:2000] for line in lines[::step] + lines[:20] if _DIGIT.search(line)]
    if not sample:
        return ","
    scores = {separator: _share_understood(sample, separator) for separator in _NAMES}
    scores[SPACES] -= 0.25  # Spaces also cut dates and titles into pieces that look like numbers.
    best = max(scores, key=scores.__getitem__)
    whole = [line.strip() for line in sample if kind_of(shape_of(line.strip())) == Kind.NUMBER]
    if best in (WHOLE, ",") and len(whole) > 0.7 * len(sample) and any("," in line for line in whole):
        return _comma_in_numbers(lines, whole, context)
    if scores[best] > 0:
        return best
    return max("\t;|,", key=lambda separator: sum(separator in line for line in sample))


def _share_understood(sample: list[str], separator: str) -> float:
    """The share of the digits that lie in numbers, dates and times, on average over the lines."""
    shares = []
    for line in sample:
        shapes = [cell.strip() for cell in next(_reader([shape_of(line)], separator), [])]
        understood = sum(shape.count("9") for shape in shapes if kind_of(shape) != Kind.TEXT)
        shares.append(understood / max(shape_of(line).count("9"), 1))
    return sum(shares) / len(shares)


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
    )
