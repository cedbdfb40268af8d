"""Dates as ISO 8601 text, in forms whose alphabetical order is their order in time."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import UTC, datetime
from operator import lt

from tailcast.errors import InputError, Location

_YEAR_OR_MONTH = re.compile(r"\d{4}(-\d{2})?", re.ASCII)
_DAYS = re.compile(r"(?:\d{4}-\d{2}-\d{2},)*", re.ASCII)


def increasing_dates(texts: Sequence[str], loc: Location) -> tuple[str, ...]:
    """The dates in one canonical form: years, months, days, or times (in UTC, where they have offsets)."""
    dates = tuple(texts) if _are_plain_days(texts) else _canonical(texts, loc)
    if not all(map(lt, dates, dates[1:])):
        row = next(i for i in range(1, len(dates)) if dates[i] <= dates[i - 1])
        raise InputError(
            "dates_not_increasing",
            f"{dates[row]} at position {row} does not come after {dates[row - 1]}. Send the rows oldest "
            "first, with each date once.",
            (*loc, row),
        )
    return dates


def first_row_from(dates: Sequence[str], start: str, loc: Location) -> int:
    """The first row that is not wholly before `start`."""
    bound = _bound(start, loc)
    width = min(len(bound), len(dates[0]))
    return bisect_left(dates, bound[:width], key=lambda date: date[:width])


def rows_up_to(dates: Sequence[str], end: str, loc: Location) -> int:
    """The number of rows up to the end of `end`, be it a year, a month, a day or a time."""
    bound = _bound(end, loc)
    return bisect_right(dates, bound, key=lambda date: date[: len(bound)])


def _are_plain_days(texts: Sequence[str]) -> bool:
    if not _DAYS.fullmatch(",".join(texts) + ","):
        return False
    try:
        list(map(datetime.fromisoformat, texts))
    except ValueError:
        return False  # The slow path names the position.
    return True


def _canonical(texts: Sequence[str], loc: Location) -> tuple[str, ...]:
    moments = [_parse(text, (*loc, row)) for row, text in enumerate(texts)]
    if all(_YEAR_OR_MONTH.fullmatch(text) and len(text) == len(texts[0]) for text in texts):
        return tuple(texts)
    if not any(m.hour or m.minute or m.second or m.microsecond for m in moments):
        return tuple(moment.date().isoformat() for moment in moments)
    precision = "microseconds" if any(moment.microsecond for moment in moments) else "seconds"
    return tuple(_in_utc(moment).isoformat(timespec=precision) for moment in moments)


def _bound(text: str, loc: Location) -> str:
    moment = _parse(text, loc)
    if _YEAR_OR_MONTH.fullmatch(text):
        return text
    return moment.date().isoformat() if len(text) <= 10 else _in_utc(moment).isoformat()


def _in_utc(moment: datetime) -> datetime:
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _parse(text: str, loc: Location) -> datetime:
    try:
        moment = datetime.fromisoformat(f"{text}-01-01"[:10] if _YEAR_OR_MONTH.fullmatch(text) else text)
        _in_utc(moment)
    except (ValueError, OverflowError):
        raise InputError(
            "invalid_date", f"{text!r} is not an ISO 8601 date. Send dates like 2024-01-31.", loc
        ) from None
    return moment
