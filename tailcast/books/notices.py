"""What a run says of its data, its model and its request."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from tailcast.books.filling import filling_notices
from tailcast.books.market import NONE, Market
from tailcast.books.outlook import Outlook
from tailcast.books.sources import Fitted
from tailcast.errors import quote_names
from tailcast.forecasting.self_check import self_check
from tailcast.numerics.arrays import Bools
from tailcast.series.plausibility import plausibility_warnings
from tailcast.series.quality import STALE_CHANGES, price_warnings
from tailcast.series.sample import Sample
from tailcast.series.table import Table
from tailcast.specs.base import Notice
from tailcast.specs.runs import Position


def history_notices(outlook: Outlook, held: Bools) -> list[Notice]:
    """Of these columns: stale prices, and history that is not their own."""
    market, basis = outlook.source.market, outlook.basis
    filled = filling_notices(market, held & basis.lent, held & basis.inferred, "in the model's window")
    return [*_stale(market, held, outlook.close), *filled]


def _stale(market: Market, held: Bools, close: int) -> list[Notice]:
    latest = market.last_seen(close)
    quoted = held & (latest != NONE)
    # Against the data's last row: the run's date goes back with the prices if all that is held has ended.
    ended = quoted & (market.span[-1] - market.last_seen(market.span[-1]) >= STALE_CHANGES)
    notices = []
    if ended.any():
        message = (
            f"The prices of {market.quote(ended)} end early, as long ago as "
            f"{market.name_row(latest[ended].min())}, while the data runs to {market.name_row(market.span[-1])}. "
            "The last is carried forward, so value is out of date and risk too low. Add the missing prices."
        )
        notices.append(Notice(code="stale_instrument", message=message, severity="serious"))
    if (late := quoted & ~ended & (latest < close)).any():
        message = (
            f"{market.quote(late)} has no price at {market.name_row(close)}, so an earlier one is carried "
            f"forward; the oldest is from {market.name_row(latest[late].min())}."
        )
        notices.append(Notice(code="stale_instrument", message=message, severity="caution"))
    return notices


def data_notices(outlook: Outlook, held: Bools) -> list[Notice]:
    """A forecast's checks for splits, frozen prices and wrong units, on these columns in the model's window."""
    market, closes = outlook.source.market, outlook.basis.closes
    columns = np.flatnonzero(held & ~market.rates)
    if not columns.size:
        return []
    names, rows = tuple(market.names[column] for column in columns.tolist()), closes[not market.has_prices :]
    dates = market.table.dates and tuple(market.table.dates[row] for row in rows.tolist())
    # Column by column in memory, as the checks read it.
    table = Table(market.table.values, names, market.table.matrix.T[np.ix_(columns, rows)].T, dates)
    returns = market.changes(closes, held)
    returns = returns if columns.size == held.size else returns[:, columns]
    returns[np.isnan(returns)] = 0.0
    sample = Sample(
        returns, names, np.ones(columns.size), market.convention, dates and dates[market.has_prices :]
    )
    return price_warnings(table) + plausibility_warnings(sample, from_prices=market.has_prices)


def model_notices(outlook: Outlook, whole: csr_array, levels: Sequence[float]) -> list[Notice]:
    source, basis, model = outlook.source, outlook.basis, outlook.model
    if model is None or basis.sample is None:
        return []
    notices = [*model.warnings(), *(basis.sample.warnings if isinstance(source, Fitted) else ())]
    if basis.narrowed:
        message = (
            f"The {source.spec.type} model cannot take all the data's columns, so it has only those that are "
            "held. A what-if in another one estimates it again, and is slower."
        )
        notices.append(Notice(code="held_columns_only", message=message, severity="info"))
    # A model that replays its window would be checked on the very dates that are its scenarios.
    return notices if source.lookback else notices + _self_check(outlook, basis.sample, whole, levels)


def _self_check(outlook: Outlook, sample: Sample, whole: csr_array, levels: Sequence[float]) -> list[Notice]:
    """On the whole as weights, without the products of a price's change and its currency's."""
    market, slots, columns = outlook.source.market, outlook.basis.slots, whole.indices
    # A portfolio of log returns cannot hold a rate's differences.
    if outlook.model is None or (market.convention.return_type == "log" and market.rates[columns].any()):
        return []
    foreign = (market.fx[columns] != NONE) & market.assets[columns]
    weights = np.bincount(slots[columns], whole.data, len(sample.columns)).astype(np.float64)
    weights += np.bincount(slots[market.fx[columns[foreign]]], whole.data[foreign], weights.size)
    if market.convention.return_type != "log":
        weights = market.relative(weights[:, None], outlook.basis.columns, outlook.close)[:, 0]
    if not weights.any():
        return []
    # Small, so that no leveraged or short book is ruined on a past date. Hits do not depend on size.
    return self_check(
        outlook.model, sample.with_weights(1e-3 * weights / np.abs(weights).sum()), levels, ["long"]
    )


def tag_notices(positions: Sequence[Position], group_by: Sequence[str]) -> list[Notice]:
    unused = [tag for tag in group_by if not any(tag in (position.tags or ()) for position in positions)]
    if not (unused and positions):
        return []
    message = f"No position has the tag {quote_names(unused)}, so all fall in the group null. Check group_by."
    return [Notice(code="unused_tag", message=message, severity="caution")]
