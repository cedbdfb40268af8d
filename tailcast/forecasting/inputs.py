"""The sample that a request describes."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from tailcast.errors import InputError, quote_names
from tailcast.models import registry
from tailcast.models.checks import describe
from tailcast.numerics.arrays import Bools, Floats
from tailcast.series import gaps
from tailcast.series.measures import with_measures
from tailcast.series.plausibility import plausibility_warnings
from tailcast.series.quality import price_warnings
from tailcast.series.regressors import read_regressors, regressor_notices
from tailcast.series.sample import Convention, Sample
from tailcast.series.selection import convention_of, invalid_values, returns_of, select
from tailcast.series.table import Table
from tailcast.series.time_of_day import TimeOfDay, slots_of
from tailcast.series.weights import held_names, held_rows, weight_vector
from tailcast.specs.base import Notice
from tailcast.specs.data import Data, Portfolio
from tailcast.specs.models import ModelSpec

_LOC = ("data",)
#: A column that stands still for this many rows can break a volatility model.
_STALE_ROWS = 20


@dataclass(frozen=True, eq=False)
class Source:
    """A sample, and where it lies in its data."""

    sample: Sample
    #: The sample's columns in all the dates asked for, with their gaps.
    table: Table
    kept: Bools
    #: The regressors in the same dates.
    regressors: dict[str, Floats] = field(default_factory=dict)


def resolved(table: Table, data: Data) -> Data:
    """The request's data with its unit and return type filled in."""
    convention = convention_of(table, data, _LOC)
    return data.model_copy(update={"unit": convention.unit, "return_type": convention.return_type})


def unweighted(spec: ModelSpec | None) -> tuple[str, ...]:
    """The columns that have no weight unless the request gives one."""
    return registry.model_type(spec.type).unweighted_columns(spec) if spec else ()


def regressor_names(spec: ModelSpec | None) -> tuple[str, ...]:
    return registry.model_type(spec.type).regressor_columns(spec) if spec else ()


def explaining(spec: ModelSpec | None) -> tuple[str, ...]:
    """The columns whose returns the model needs, whether they are held or not."""
    names = unweighted(spec)
    return names and tuple(Counter(names) - Counter(regressor_names(spec)))


def fills_history(spec: ModelSpec | None) -> bool:
    """Whether the model takes histories of unequal length, and any column, whether it is held or not."""
    return spec is not None and registry.model_type(spec.type).shortest_history is not None


def needed_names(data: Data, portfolio: Portfolio, specs: Iterable[ModelSpec]) -> Collection[str] | None:
    """The columns whose gaps matter; None for all."""
    held = held_names(portfolio)
    return data.columns if held is None else held.union(*map(explaining, specs))


def prepare(
    table: Table, data: Data, portfolio: Portfolio, spec: ModelSpec | None, aligned_with: Sequence[str] = ()
) -> Sample:
    return source_of(table, data, portfolio, spec, aligned_with).sample


def source_of(
    table: Table, data: Data, portfolio: Portfolio, spec: ModelSpec | None, aligned_with: Sequence[str] = ()
) -> Source:
    """Columns that are held, that the model needs, or that it is aligned with decide the rows. A multivariate
    model also gets the spare ones that can do it no harm, so that its fit can take weights on them later."""
    convention, chosen = convention_of(table, data, _LOC), select(table, data, _LOC)
    if unknown := [name for name in aligned_with if name not in chosen.columns]:
        message = (
            f"aligned_with names {quote_names(unknown)}, but the data has only {quote_names(chosen.columns)}."
        )
        raise InputError("unknown_column", message, ("aligned_with",))
    regressors = read_regressors(table, data, regressor_names(spec), _LOC)
    weights = weight_vector(portfolio.weights, chosen.columns, unweighted(spec))
    if regressors and not weights.any():
        message = "Every column is a regressor, so none is held. Add the series to forecast, or send portfolio.weights."
        raise InputError("zero_weights", message, ("portfolio", "weights"))
    holding = held_rows(portfolio, weights, chosen)
    wanted = holding | np.isin(chosen.columns, explaining(spec))
    needed, carry = np.asarray(wanted.any(axis=0)), data.missing == "carry"
    absent = np.isnan(chosen.matrix) & (wanted | np.isin(chosen.columns, aligned_with))
    held = holding.any(axis=0)
    fills, begun = fills_history(spec), np.ones(len(absent), dtype=bool)
    if fills:
        absent &= ~gaps.unlisted(chosen.matrix)
        begun = np.logical_or.accumulate(
            ~np.isnan(chosen.matrix)[:, needed | _valid(chosen, convention)].all(axis=1)
        )
    usable = gaps.usable_rows(absent, carry=carry)
    kept = require_rows(chosen, usable & begun, needed)
    notices = gaps.gap_notices(chosen, absent, usable, needed) + gaps.early_ends(chosen, absent, carry=carry)
    notices += _not_held(portfolio, chosen.columns, needed | np.isin(chosen.columns, list(regressors)))

    def of(columns: Bools) -> Source:
        part = chosen.with_columns(columns)
        sample = sample_of(part, kept, weights[columns], convention, join_returns=True, unequal=fills)
        sample = replace(sample, constant_leverage=bool(portfolio.constant_leverage)).holding(sample.weights)
        # The first price has no return.
        sample = replace(
            sample, regressors={name: each[kept][sample.from_prices :] for name, each in regressors.items()}
        )
        more = _mirrored(sample, spec) + daily_pattern(sample, spec) + _left_out(chosen, columns, spec)
        more += regressor_notices(sample)
        left_out = tuple(compress(chosen.columns, (~columns).tolist()))
        sample = replace(sample, warnings=(*notices, *sample.warnings, *more), left_out=left_out)
        if spec and registry.model_type(spec.type).uses_measures(spec):
            sample = with_measures(sample, part, kept, np.asarray(held)[columns])
        return Source(sample, part, kept, regressors)

    if needed.all() or spec is None or not registry.model_type(spec.type).is_multivariate(spec):
        return of(needed)
    valid = ~needed & _valid(chosen, convention)
    if fills:
        return of(needed | valid)
    sound = np.array(
        [flag and trades_throughout(chosen, index, kept) for index, flag in enumerate(valid.tolist())]
    )
    # Last, for a model that needs a second column: spare ones with their gaps filled.
    for columns in (needed | sound, needed, needed | valid):
        if _suits(spec, (source := of(columns)).sample):
            return source
    return of(needed)


def require_rows(table: Table, kept: Bools, needed: Bools) -> Bools:
    if not kept.any():
        names = quote_names(list(compress(table.columns, needed.tolist())))
        message = (
            f"No row has a value for all of {names} in the dates asked for. Choose other columns or dates."
        )
        raise InputError("too_few_observations", message, _LOC)
    return kept


def sample_of(
    table: Table,
    kept: Bools,
    weights: Floats,
    convention: Convention,
    *,
    join_returns: bool,
    unequal: bool = False,
) -> Sample:
    """The kept rows as returns, with the warnings about their values. The weights are taken as they are."""
    from_prices, whole = table.values == "prices", kept.all() and not np.isnan(table.matrix).any()
    if whole:
        rows = table
    elif from_prices or not join_returns:
        rows = gaps.with_rows(table, gaps.carried(table.matrix)[kept], kept)
    else:
        start, stop = gaps.first_row_used(kept), int(np.flatnonzero(kept)[-1]) + 1
        joined = gaps.run_on(
            returns_of(table.rows(start, stop), convention, _LOC), kept[start:stop], convention
        )
        rows = gaps.with_rows(table, joined, kept)
    returns, dates = returns_of(rows, convention, _LOC), rows.dates and rows.dates[from_prices:]
    starts = None
    if unequal and (before := np.logical_and.accumulate(np.isnan(table.matrix), axis=0)[kept]).any():
        starts = np.minimum(before.sum(axis=0), len(returns))
        rows = replace(rows, matrix=np.where(before, np.nan, rows.matrix))
    sample = Sample(
        returns,
        table.columns,
        weights,
        convention,
        dates,
        from_prices=from_prices,
        starts=starts,
        slots=slots_of(dates),
    )
    notices = price_warnings(rows) + plausibility_warnings(sample, from_prices=from_prices)
    return replace(sample, warnings=tuple(notices))


def _valid(table: Table, convention: Convention) -> Bools:
    """The columns that have values, and none that gives no return."""
    return np.asarray(~invalid_values(table, convention).any(axis=0) & ~np.isnan(table.matrix).all(axis=0))


def trades_throughout(table: Table, column: int, kept: Bools) -> bool:
    """Whether the column has a value in every kept row, and moves."""
    values = table.matrix[kept, column]
    changes = np.diff(values) if table.values == "prices" else values
    if np.isnan(values).any() or not changes.size:
        return False
    facts = describe(changes)
    return facts.run < _STALE_ROWS and 2 * facts.zeros < changes.size


def _suits(spec: ModelSpec, sample: Sample) -> bool:
    try:
        registry.validate(spec, sample)
    except InputError:
        return False  # If no choice of columns suits, the caller's own validation says why.
    return True


def _not_held(portfolio: Portfolio, columns: tuple[str, ...], needed: Bools) -> list[Notice]:
    named = portfolio.weights or columns
    if names := [name for name in compress(columns, (~needed).tolist()) if name not in named]:
        return [
            Notice(
                code="columns_not_held", message=f"No weight was given for {quote_names(names)}, so it is 0."
            )
        ]
    return []


def _left_out(table: Table, columns: Bools, spec: ModelSpec | None) -> list[Notice]:
    if columns.all() or spec is None or not registry.model_type(spec.type).is_multivariate(spec):
        return []
    message = (
        f"The model leaves out {quote_names(list(compress(table.columns, (~columns).tolist())))}: not held, and "
        "with gaps or values that it cannot take. This fit cannot be given a weight there later."
    )
    return [Notice(code="columns_left_out", message=message, severity="info")]


def daily_pattern(sample: Sample, spec: ModelSpec | None) -> list[Notice]:
    if sample.slots is None or spec is None or spec.type == "auto":
        return []
    if not (pattern := TimeOfDay.estimate(sample.portfolio, sample.slots)):
        return []
    largest = float(pattern.factors.max())
    message = (
        f"The size of these returns depends on the time of day: from {pattern.factors.min():.2g} to {largest:.2g} "
        "times the usual. This model treats all bars alike, so its VaR is too low for some and too high for "
        "others. Use auto, or daily data."
    )
    return [
        Notice(code="time_of_day_ignored", message=message, severity="serious" if largest > 2 else "caution")
    ]


def _mirrored(sample: Sample, spec: ModelSpec | None) -> list[Notice]:
    if sample.direction > 0 or spec is None or registry.model_type(spec.type).is_multivariate(spec):
        return []
    message = (
        "The portfolio is modelled as the short side of the opposite weights, so the parameters describe the "
        "return on those. VaR, ES and the series are the portfolio's own."
    )
    return [Notice(code="modelled_as_short", message=message, severity="info")]
