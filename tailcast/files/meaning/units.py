"""What percent signs and vendors' codes for a missing number mean for a file's values."""

from decimal import Decimal

import numpy as np

from tailcast.files.cells.numbers import Numbers
from tailcast.files.cells.vocabulary import words
from tailcast.files.context import Context, refusal, shown
from tailcast.files.layout.sheet import Sheet
from tailcast.numerics.arrays import Floats
from tailcast.specs.data import Unit, Values

_MISSING_CODES = (-99.99, -999.0, -999.99, -9999.0, -99999.0)


def settle_unit(sheet: Sheet, read: dict[int, Numbers], values: Values, context: Context) -> Unit | None:
    """The table's unit. Returns with a percent sign are put into it, in place."""
    unit = context.options.unit
    signed = any(numbers.percent.any() for numbers in read.values())
    if values == "prices":
        if signed:
            context.note("Percent signs are left out: 4.5% is the level 4.5.")
        return unit
    if unit == "decimal" and signed:
        for numbers in read.values():
            # In decimal arithmetic, so that 1.1% is the same number as 0.011.
            percents = numbers.values[numbers.percent].tolist()
            numbers.values[numbers.percent] = [float(Decimal(repr(value)).scaleb(-2)) for value in percents]
        context.note("Returns with a percent sign are divided by 100.")
    if unit or not (signed or any("%" in sheet.header.label(column) for column in read)):
        return unit
    for column, numbers in read.items():
        bare = ~numbers.percent & (np.abs(numbers.values) > 0)
        # A sheet shows 0.012 as 1.2%, so there a header's % does not tell.
        headed = "%" in sheet.header.label(column) and sheet.grid.source != "workbook"
        if bare.any() and (numbers.percent.any() or not headed):
            row = sheet.body[bare.argmax()]
            raise refusal(
                "ambiguous_unit",
                f"{shown(sheet.grid.columns[column].text(row))} in {sheet.grid.name_row(row)} has no "
                "percent sign, but a header or other returns have one. Set unit=percent or unit=decimal to "
                "say what it is in.",
                "unit",
                ("percent", "decimal"),
            )
    context.note("Returns are in percent.")
    return "percent"


def blank_missing_codes(column: Floats, values: Values, unit: Unit | None, context: Context) -> None:
    """Takes −99.99 and its like as missing, in place, where they cannot be real. A loss in money can be."""
    coded = np.isin(column, _MISSING_CODES)
    others = column[~coded & ~np.isnan(column)]
    if not coded.any():
        return
    if values == "prices":
        impossible = bool((others >= 0).all())
    else:
        impossible = unit == "percent" or bool((np.abs(others) < 25).all())
    if impossible:
        context.note(f"Took {column[coded][0]:g} as the code for a missing value.")
        column[coded] = np.nan


def unsign_midpoints(column: Floats, label: str, context: Context) -> None:
    """CRSP marks a bid-ask midpoint with a minus. A price that is really negative gets there through 0."""
    if not (column < 0).any() or context.options.return_type == "additive":
        return
    prices = column[~np.isnan(column) & (column != 0)]
    sizes, flips = np.abs(prices).clip(0, 1e60), np.diff(np.sign(prices)) != 0
    steps = np.abs(np.diff(sizes))
    leaps = (steps < 0.4 * sizes[1:]) & (0.1 * sizes[1:] > np.median(steps)) if steps.size else flips
    if leaps[flips].mean() >= 0.9 if flips.any() else "prc" in words(label):
        context.note("A minus marks a midpoint of bid and ask: prices are taken without it.")
        np.abs(column, out=column)
        column[column == 0] = np.nan
