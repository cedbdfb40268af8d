"""A finished run as tables."""

from collections.abc import Iterable, Sequence
from typing import Any

from tailcast.books.market import NONE
from tailcast.books.run import Run
from tailcast.books.what_if import Standing
from tailcast.forecasting.risk import require_finite
from tailcast.specs.runs import (
    HorizonScenarios,
    RunGroups,
    RunPositions,
    RunResult,
    RunScenarios,
    TaggedPosition,
    ValuedPosition,
)

Columns = list[tuple[str, Sequence[Any]]]


def scenarios(standing: Standing) -> RunScenarios:
    run, horizons = standing.run, []
    for horizon, moves in standing.outlook.by_horizon.items():
        require_finite(moves.changes)
        slots = zip(run.market.names, moves.slots.tolist(), strict=True)
        changes = {name: moves.changes[slot].tolist() for name, slot in slots if slot != NONE}
        gains = moves.gains(run.whole)[0].tolist() if changes else []
        horizons.append(HorizonScenarios(horizon=horizon, dates=moves.dates, gains=gains, changes=changes))
    return RunScenarios(horizons=horizons)


def positions(run: Run, result: RunResult) -> RunPositions:
    sent = run.request.positions
    valued = result.positions or [
        ValuedPosition(instrument=position.instrument, value=value, risk=[])
        for position, value in zip(sent, run.values, strict=True)
    ]
    pairs = zip(sent, valued, strict=True)
    return RunPositions(positions=[TaggedPosition(**dict(each), tags=own.tags or {}) for own, each in pairs])


def scenario_columns(found: RunScenarios) -> Columns:
    """A row for each horizon and scenario."""
    every = found.horizons
    return [
        ("horizon", [each.horizon for each in every for _ in each.gains]),
        ("scenario", [number for each in every for number in range(len(each.gains))]),
        ("date", [each.dates[i] if each.dates else None for each in every for i in range(len(each.gains))]),
        ("gain", [gain for each in every for gain in each.gains]),
        *(
            (f"change:{name}", [change for each in every for change in each.changes[name]])
            for name in every[0].changes
        ),
    ]


def group_columns(found: RunGroups) -> Columns:
    """A row for each group, horizon and level. `depth` tells a missing tag from a group above it."""
    rows = []
    for group in found.groups:
        steps = [*group.path, *[None] * (len(found.group_by) - len(group.path))]
        tags = {f"tag:{tag}": step for tag, step in zip(found.group_by, steps, strict=True)}
        figures = group.model_dump(exclude={"path", "risk"})
        tests = {
            f"{field}:{name}": gain
            for field in ("stress", "stress_of_nav")
            for name, gain in figures.pop(field, {}).items()
        }
        rows += [
            {"depth": len(group.path), **tags, **figures, **row.model_dump(), **tests} for row in group.risk
        ]
    return _columns(rows)


def position_columns(found: RunPositions) -> Columns:
    """A row for each position, and with contributions for each horizon and level."""
    tags, rows = list(dict.fromkeys(tag for position in found.positions for tag in position.tags)), []
    for number, position in enumerate(found.positions):
        own = {"position": number, **position.model_dump(exclude={"tags", "risk"})}
        own |= {f"tag:{tag}": position.tags.get(tag) for tag in tags}
        rows += [own | row.model_dump() for row in position.risk] or [own]
    return _columns(rows, ("position", "instrument", "value"))


def _columns(rows: list[dict[str, Any]], first: Iterable[str] = ()) -> Columns:
    titles = dict.fromkeys([*first, *(title for row in rows for title in row)])
    return [(title, [row.get(title) for row in rows]) for title in titles]
