"""VaR and ES in money."""

from collections.abc import Iterator

import numpy as np

from tailcast.numerics.arrays import Floats
from tailcast.predictive.base import Predictive
from tailcast.predictive.held import OppositeInLogs, tail_mean_of
from tailcast.series.sample import Convention, Sample
from tailcast.specs.base import Notice
from tailcast.specs.forecasts import Risk

#: Weights whose sizes add up to this are more likely money, or percent, than leverage.
_GROSS_IN_MONEY = 50.0
#: Additive returns of this mean size are more likely money than shares of a value.
_RETURNS_IN_MONEY = 0.3


def amounts(
    law: Predictive, p: Floats, upper: bool, var: Floats, es: Floats, convention: Convention, value: float
) -> dict[str, Floats]:
    """value × the loss. A log loss L costs 1 − exp(−L) of a long position, and exp(L) − 1 of a short one."""
    one = convention.one
    if convention.return_type != "log":
        return {"var_amount": value * (var / one), "es_amount": value * (es / one)}
    if isinstance(law, OppositeInLogs):
        law, upper = law.opposite, not upper
    with np.errstate(over="ignore"):
        var = np.expm1(law.quantile(p, upper)[0] / one)
        if upper:
            es = np.expm1(law.tail_mean(p, upper)[0] / one)
        else:
            var, es = -var, -tail_mean_of(lambda x: np.expm1(x / one), law, p, upper)[0]
            es = np.clip(es, var, 1.0)  # Extrapolation can overshoot by a hair.
    return {"var_amount": value * var, "es_amount": value * es}


def amount_warnings(rows: list[Risk], sample: Sample, value: float | None) -> Iterator[Notice]:
    if value is None:
        return
    owing = "short" if sample.direction > 0 else "long"
    if sample.convention.return_type == "log" and any(row.side == owing for row in rows):
        message = (
            "A short position's es_amount is the money lost at a log return equal to ES. The mean loss in "
            "money is larger, and infinite under a power tail. Use simple returns for an exact figure."
        )
        yield Notice(code="approximate_amount", message=message)
    if value != 1.0 and (doubt := _already_money(sample)):
        message = f"The amounts may be money times money: value multiplies {doubt}."
        yield Notice(code="money_times_money", message=message, severity="serious")
    elif sample.convention.return_type == "additive" and not sample.from_prices:
        most = sample.gross * sample.convention.one
        beyond = sample.weights.min() >= 0 and any(row.side != owing and row.es > most for row in rows)
        if beyond and np.abs(sample.portfolio).mean() < _RETURNS_IN_MONEY * most:
            message = (
                "A long position's ES is above all that it holds, as additive returns have no floor. If "
                "these are returns on prices, send return_type simple or log."
            )
            yield Notice(code="loss_above_value", message=message, severity="serious")


def _already_money(sample: Sample) -> str | None:
    if sample.convention.return_type == "additive":
        if sample.from_prices:
            return (
                "differences of prices, which is right only if it is a count of units. For a value in money, "
                "use return_type simple"
            )
        size = float(np.abs(sample.portfolio).mean()) / sample.gross
        if size > _RETURNS_IN_MONEY * sample.convention.one:
            return (
                f"returns of about {size:.3g}, which is right only if it is a count of units. If they are "
                "profits and losses, leave out value, as var and es are in money; if percent, send unit percent"
            )
    if sample.gross >= _GROSS_IN_MONEY:
        return (
            f"weights whose sizes add up to {sample.gross:,.6g}. Send weights as shares of the value, such as "
            "0.6; or with weights in money leave out value, as var and es are then in money"
        )
    return None
