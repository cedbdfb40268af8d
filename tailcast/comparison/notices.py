"""What to know before trusting a comparison."""

from collections.abc import Iterator, Sequence

from tailcast.comparison.digest import Digest
from tailcast.comparison.entry import PORTFOLIO, Entry
from tailcast.errors import quote_names
from tailcast.specs.base import Notice
from tailcast.specs.severity import GRAVEST_FIRST


def describe(entry: Entry) -> str:
    return entry.name if entry.series == PORTFOLIO else f"{entry.name} on {entry.series}"


def notices(digests: Sequence[Digest]) -> Iterator[Notice]:
    if failed := [found.entry for found in digests if found.failed]:
        yield Notice(
            code="failed_backtests",
            message=f"{len(failed)} of {len(digests)} backtests failed and are in no ranking: "
            f"{quote_names([describe(entry) for entry in failed])}. The first says: {failed[0].error}",
        )
    if cut := next((found for found in digests if found.common_dates < found.dates), None):
        yield Notice(
            code="dates_left_out",
            message=f"Only the {cut.common_dates} common dates are compared, though {describe(cut.entry)!r} has "
            f"{cut.dates}. Each backtest's own verdict is on all its dates.",
        )
    warned: dict[str, dict[str, Notice]] = {}
    for found in digests:
        for warning in found.warnings:
            warned.setdefault(warning.code, {}).setdefault(describe(found.entry), warning)
    for givers in warned.values():
        name, notice = min(givers.items(), key=lambda giver: GRAVEST_FIRST.index(giver[1].severity))
        start = f"{len(givers)} of {len(digests)} backtests have this warning. From {name!r}"
        yield notice.model_copy(update={"message": f"{start}: {notice.message}"})
