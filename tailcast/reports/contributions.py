"""Each position's share of a forecast's VaR and ES."""

import numpy as np

from tailcast.backtesting.verdict import name_tail
from tailcast.reports.blocks import Bar, Block, Cell, Row, Section, Table
from tailcast.reports.words import Scale, counted, number, share, shortened
from tailcast.series.sample import Sample
from tailcast.specs.forecasts import Risk

_MOST_POSITIONS = 20


def name_risk(risk: Risk, scale: Scale) -> str:
    return f"{name_tail(risk.level, risk.side)}, {scale.period.count(risk.horizon)}"


def contributions_section(risks: list[Risk], total: int, sample: Sample, scale: Scale) -> Section:
    """`risks` are the ones to split, of the forecast's `total`."""
    blocks: list[Block] = [_table(risk, sample, scale) for risk in risks if risk.contributions]
    return Section(
        "Contributions by position",
        blocks and blocks + shortened(len(blocks), total, "splits", "leading"),
        "Each position's Euler share, largest first. They sum to the total, and a negative one is a hedge.",
    )


def _table(risk: Risk, sample: Sample, scale: Scale) -> Table:
    weights = dict(zip(sample.columns, sample.positions.tolist(), strict=True))
    parts = {name: (weights[name], part.var, part.es) for name, part in (risk.contributions or {}).items()}
    names = sorted(parts, key=lambda name: -abs(parts[name][2]))
    shown, rest = names[:_MOST_POSITIONS], names[_MOST_POSITIONS:]
    sizes = [0.0, *(parts[name][2] for name in shown)]
    low, width = min(sizes), (max(sizes) - min(sizes)) or 1.0

    def figures(weight: float, var: float, es: float) -> list[str]:
        losses = [scale.show(loss, like=sizes[1]) for loss in (var, es)]
        if risk.var_amount is not None and risk.es_amount is not None:
            # In proportion, so that they sum to the amounts in log returns too.
            amounts = (risk.var_amount * var / (risk.var or 1.0), risk.es_amount * es / (risk.es or 1.0))
            losses += [scale.money(amount, like=risk.es_amount) for amount in amounts]
        return [number(weight), *losses, share(es / risk.es) if risk.es else ""]

    def bar(es: float) -> Bar:
        start, stop = ((edge - low) / width for edge in sorted((0, es)))
        return Bar(start, stop, "good" if es < 0 else "", -low / width if low else None)

    rows: list[Row] = [[name, *figures(*parts[name]), bar(parts[name][2])] for name in shown]
    if rest:
        summed = np.sum([parts[name] for name in rest], axis=0).tolist()
        rows.append([counted(len(rest), "other"), *figures(*summed), ""])
    total = ["Total", *figures(sum(weights.values()), risk.var, risk.es), ""]
    rows.append([Cell(text, "best") for text in total])
    header = [
        "Weight",
        "VaR",
        "ES",
        *["VaR amount", "ES amount"] * (risk.var_amount is not None),
        "Share of ES",
    ]
    return Table(["Position", *header, ""], rows, f"l{'r' * len(header)}l", name_risk(risk, scale))
