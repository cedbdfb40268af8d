"""What to know before trusting a backtest or an evaluation."""

from collections import Counter
from collections.abc import Iterator

from tailcast.backtesting.record import Record
from tailcast.backtesting.verdict import listed, name_tail
from tailcast.specs.base import Notice

_FEW_HITS = 5


def name_position(record: Record, position: int) -> str:
    return record.dates[position] if record.dates else f"position {position}"


def notices(record: Record) -> Iterator[Notice]:
    yield from (Notice.model_validate(warning) for warning in record.warnings)
    yield from _refit_notices(record)
    if record.missing:
        yield Notice(
            code="missing_forecasts",
            message=f"{record.missing} of {len(record) + record.missing} dates were left out for a missing "
            "value. The tests and the Basel count take the others as successive days. If forecasts tend to go "
            "missing on bad days, that flatters the model.",
        )
    if record.overlap:
        yield Notice(
            code="overlapping_horizons",
            message="Successive returns overlap, so even a right model's hits cluster, and the tests and the "
            "traffic light do not apply. Hit rates and mean losses hold. For tests, leave out overlap.",
        )
    elif few := [tail for tail in record.tails if len(record) * tail.probability < _FEW_HITS]:
        yield Notice(
            code="few_expected_hits",
            message=f"{len(record)} forecasts expect fewer than {_FEW_HITS} hits at "
            f"{listed([name_tail(tail.level, tail.side) for tail in few])}, so the tests will miss most "
            "faults. Read `exact_p_value`, not `p_value`, and test a longer span or a lower level too.",
        )


def _refit_notices(record: Record) -> Iterator[Notice]:
    total = len(record.refits)
    if failed := [refit for refit in record.refits if refit["error"] is not None]:
        yield Notice(
            code="failed_refits",
            message=f"{len(failed)} of {total} refits failed, and the last good parameters carried on. The "
            f"first was for {name_position(record, failed[0]['position'])}: {failed[0]['error']}",
        )
    counts = Counter(code for refit in record.refits for code in dict.fromkeys(refit["warnings"]))
    for code, count in counts.items():
        first = next(refit for refit in record.refits if code in refit["warnings"])
        yield Notice(
            code=code,
            message=f'{count} of {total} refits gave the warning "{code.replace("_", " ")}", the first for '
            f"{name_position(record, first['position'])}. The series lists each refit's warnings.",
        )
