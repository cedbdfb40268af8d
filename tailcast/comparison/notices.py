"""What to know before trusting a comparison."""

from collections.abc import Iterator, Sequence

from tailcast.backtesting.record import Record
from tailcast.comparison.entry import PORTFOLIO, Entry
from tailcast.errors import quote_names
from tailcast.specs.base import Notice


def describe(entry: Entry) -> str:
    return entry.name if entry.series == PORTFOLIO else f"{entry.name} on {entry.series}"


def notices(entries: Sequence[Entry], aligned: dict[str, dict[str, Record]]) -> Iterator[Notice]:
    if failed := [entry for entry in entries if entry.record is None]:
        yield Notice(
            code="failed_backtests",
            message=f"{len(failed)} of {len(entries)} backtests failed and are in no ranking: "
            f"{quote_names([describe(entry) for entry in failed])}. The first says: {failed[0].error}",
        )
    for entry in entries:
        if entry.record is not None and (kept := len(aligned[entry.series][entry.name])) < len(entry.record):
            yield Notice(
                code="dates_left_out",
                message=f"Only the {kept} common dates are compared, though {describe(entry)!r} has "
                f"{len(entry.record)}. Each backtest's own verdict is on all its dates.",
            )
            break
    warned: dict[str, dict[str, str]] = {}
    for entry in entries:
        for warning in entry.result.warnings if entry.result else ():
            warned.setdefault(warning.code, {}).setdefault(describe(entry), warning.message)
    for code, messages in warned.items():
        name, message = next(iter(messages.items()))
        start = f"{len(messages)} of {len(entries)} backtests have this warning. From {name!r}"
        yield Notice(code=code, message=f"{start}: {message}")
