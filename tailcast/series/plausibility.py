"""Warnings for numbers that do not look like what the request says they are. Nothing is guessed."""

import numpy as np

from tailcast.errors import quote_names
from tailcast.series.sample import Sample
from tailcast.specs.base import Notice

_OUTLIER = 20.0
_ENOUGH_ROWS = 20


def plausibility_warnings(sample: Sample, *, from_prices: bool) -> list[Notice]:
    returns, convention = sample.returns, sample.convention
    if len(sample) < _ENOUGH_ROWS:
        return []
    sizes = np.abs(returns)
    # The mean size, scaled to equal a normal's standard deviation, hardly moves with one outlier.
    typical = 1.25 * sizes.sum(axis=0) / np.maximum(sample.own_rows, 1)
    notices = []
    wanders = np.abs(np.diff(returns, axis=0)).mean(axis=0) < 0.1 * typical
    priced = wanders & (returns.min(axis=0) > 0) & (sample.weights != 0) & (not from_prices)
    usual = float(np.median(typical)) if typical.size > 1 else float(typical[0])
    in_money = convention.return_type == "additive" and (from_prices or usual > 20)
    if priced.any():
        names = quote_names([name for name, flag in zip(sample.columns, priced, strict=True) if flag])
        message = f"The returns in {names} are all positive and move slowly, like prices. If so, send them as prices."
        notices.append(Notice(code="looks_like_prices", message=message))
    elif convention.unit == "decimal" and usual > 0.3 and not (from_prices or in_money):
        message = (
            f"A typical return is {usual:.3g}, which as a decimal is {usual:.0%}. If these are percent, send "
            "unit percent. If they are profits and losses in money, all is well."
        )
        notices.append(Notice(code="looks_like_percent", message=message))
    elif convention.unit == "percent" and 0 < usual < 0.05 and not from_prices:
        message = f"A typical return is only {usual:.2g}%. If these are decimals, send unit decimal."
        notices.append(Notice(code="looks_like_decimal", message=message))
    limits = np.where(typical < 0.2 * convention.one, convention.one, np.inf) if not in_money else np.inf
    extreme = sizes > np.minimum(_OUTLIER * typical, limits)
    if extreme.any():
        row, column = np.unravel_index(np.argmax(np.where(extreme, sizes, 0.0)), sizes.shape)
        message = (
            f"{extreme.sum()} return(s) are extreme, the largest {returns[row, column]:.4g} in "
            f"{sample.columns[column]!r} at {sample.name_row(int(row))}. They were used as they are: check "
            "for a split or a typing error."
        )
        notices.append(Notice(code="extreme_return", message=message))
    return notices
