"""Out-of-sample forecasts over a moving window, cut into parts that any worker can run."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tailcast.backtesting.record import Record
from tailcast.backtesting.recorder import Recorder
from tailcast.backtesting.timeline import Timeline
from tailcast.errors import FitError
from tailcast.models import registry
from tailcast.models.base import Model, Simulation
from tailcast.predictive.held import held
from tailcast.series.sample import Sample
from tailcast.specs.backtests import BacktestRequest

_PART_SECONDS = 1.0
_MOST_PARTS = 2000
_RECORDING_SECONDS = 2e-5
# A warm start can follow a peak that is no longer the highest, so a search begins afresh once this
# share of the window is new, or this many rows if that is more.
_COLD_SHARE, _COLD_ROWS = 0.1, 50
_OUTCOMES_AT_ONCE = 2_000_000


class Part(NamedTuple):
    """The forecasts from `start` up to `stop`, and their rough cost."""

    start: int
    stop: int
    seconds: float


def plan(request: BacktestRequest, sample: Sample) -> list[Part]:
    """Validates the request and cuts it up. The cuts rest on its shape alone, so the numbers do too."""
    timeline, spec = Timeline(request, sample), request.model
    registry.validate(spec, sample, request.window, ("window",))
    kind, columns = registry.model_type(spec.type), len(sample.columns)
    longest = request.window if request.window_type == "rolling" else len(sample)
    fit = kind.fit_seconds(spec, (request.window + longest) // 2, columns)
    each = _RECORDING_SECONDS + kind.forecast_seconds(spec, sample, request.horizon, request.paths)
    # Each change of weights filters the window again, at about a tenth of a fit's cost.
    each += 0.1 * fit * min((len(timeline.changes) - 1) / len(timeline), 1.0)
    total = fit * len(timeline.refits) + each * len(timeline)
    budget = max(_PART_SECONDS, total / _MOST_PARTS, 4.0 * fit)
    parts: list[Part] = []
    may_grow = False
    for start, stop in timeline.refits:
        seconds, size = fit + each * (stop - start), max(int(budget / each), 1)
        if may_grow and parts[-1].seconds + seconds <= budget:
            parts[-1] = Part(parts[-1].start, stop, parts[-1].seconds + seconds)
            continue
        # Each piece of a refit that is too long for one part estimates it anew, cold, with the same answer.
        pieces = [(first, min(first + size, stop)) for first in range(start, stop, size)]
        parts += [Part(first, last, fit + each * (last - first)) for first, last in pieces]
        may_grow = len(pieces) == 1
    return parts


def run_part(
    request: BacktestRequest, sample: Sample, part: Part, tick: Callable[[float], None] | None = None
) -> Record:
    """`tick` hears the fraction done, and may raise to stop the work."""
    timeline, simulation = Timeline(request, sample), Simulation(request.paths, request.seed)
    kind = registry.model_type(request.model.type)
    simulated = kind.forecast_seconds(request.model, sample, request.horizon, request.paths) > 0
    # A simulated law holds all its paths for each date, and an empirical one up to a whole window.
    batch = max(_OUTCOMES_AT_ONCE // (request.paths if simulated else request.window), 1)
    recorder, refits = Recorder(request, timeline, part.start, batch), []
    for start, stop, model, first_row, error in _estimates(request, timeline, part):
        if start >= part.start:
            codes = [notice.code for notice in model.warnings()]
            refit = {"error": error, "parameters": model.parameters(), "warnings": codes}
            refits.append({"position": start - part.start, **refit})
        for first, last in timeline.spans(max(start, part.start), min(stop, part.stop), batch):
            origins = timeline.origins[first:last]
            # The sample ends at the last origin, so a model cannot read the return that it forecasts last.
            known = timeline.known(first, first_row, int(origins[-1]))
            recorder.add(held(model.predict(known, origins - first_row, request.horizon, simulation), known))
            if tick:
                tick((last - part.start) / (part.stop - part.start))
    return replace(recorder.finish(), refits=refits)


def run(request: BacktestRequest, sample: Sample) -> Record:
    """The whole backtest in this process, with the numbers that any number of workers give."""
    return Record.join([run_part(request, sample, part) for part in plan(request, sample)])


def _estimates(
    request: BacktestRequest, timeline: Timeline, part: Part
) -> Iterator[tuple[int, int, Model[Any], int, str | None]]:
    """For each refit in the part: its forecasts, the model to use, the first row of that model's window,
    and why the refit failed, if it did."""
    kind, starts = registry.model_type(request.model.type), np.array([start for start, _ in timeline.refits])
    begin, end = starts.searchsorted(part.start, "right") - 1, starts.searchsorted(part.stop)

    def attempt(start: int, warm: Model[Any] | None, held_at: int) -> tuple[Model[Any], int]:
        first_row, origin = timeline.window(start)
        return kind.estimate(request.model, timeline.known(held_at, first_row, origin), warm), first_row

    def last_good_before(index: int, error: FitError) -> tuple[Model[Any], int]:
        for start, _ in reversed(timeline.refits[:index]):
            try:
                return attempt(start, None, timeline.refits[index][0])
            except FitError as earlier:
                error = earlier
        message = (
            f"The first window has no estimate, so there are no parameters to carry on. {error.message} "
            "Or begin later, with data.start."
        )
        raise FitError(error.code, message, error.loc) from error

    good: tuple[Model[Any], int] | None = None
    cold_at: int | None = None
    for index in range(begin, end):
        start, stop = timeline.refits[index]
        first_row, origin = timeline.window(start)
        good = None if start in timeline.fresh_starts else good
        span = max(_COLD_SHARE * (origin - first_row), _COLD_ROWS)
        warm = good[0] if good and cold_at is not None and origin - cold_at < span else None
        try:
            good, failure = attempt(start, warm, start), None
            cold_at = cold_at if warm else origin
        except FitError as error:
            good, failure, cold_at = good or last_good_before(index, error), error.message, None
        yield start, stop, *good, failure
