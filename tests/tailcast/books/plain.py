"""A run worked out slowly, position by position, by pricing each one before and after."""

import math

from tests.tailcast.books.helpers import INSTRUMENTS


def terms(position):
    return {"kind": "asset", "multiplier": 1, "fx": None, **INSTRUMENTS.get(position.get("instrument"), {})}


def value(position, today):
    if "quantity" not in position:
        return position.get("value", position.get("cash"))
    own = terms(position)
    return (
        position["quantity"] * own["multiplier"] * today[position["instrument"]] * today.get(own["fx"], 1.0)
    )


def moved(today, before, after):
    """Today's prices after the changes from one row to another."""
    rates = [name for name, own in INSTRUMENTS.items() if own.get("kind") == "rate"]
    return {n: p + after[n] - before[n] if n in rates else p * after[n] / before[n] for n, p in today.items()}


def gain(position, today, then):
    if "cash" in position:
        return 0.0
    name, own = position["instrument"], terms(position)
    fx_today, fx_then = today.get(own["fx"], 1.0), then.get(own["fx"], 1.0)
    if own["kind"] == "rate":
        return position["sensitivity"] / fx_today * (then[name] - today[name]) * fx_then
    units = value(position, today) / (today[name] * fx_today)
    if own["kind"] == "future":
        return units * (then[name] - today[name]) * fx_then
    return units * (then[name] * fx_then - today[name] * fx_today)


def replayed(positions, today, rows, horizon):
    """For each run of `horizon` changes in the rows, each position's gain."""
    thens = [moved(today, before, after) for before, after in zip(rows, rows[horizon:], strict=False)]
    return [[gain(position, today, then) for position in positions] for then in thens]


def members(positions, group_by, path):
    paths = [[position.get("tags", {}).get(tag) for tag in group_by] for position in positions]
    return [number for number, own in enumerate(paths) if own[: len(path)] == list(path)]


def tail(totals, parts, level):
    """The losses of `parts` at the VaR of `totals`, and their mean beyond it."""
    count = round(len(totals) * (1 - level), 8)
    worst = sorted(range(len(totals)), key=totals.__getitem__)[: math.ceil(count)]
    beyond = sum(parts[i] * min(count - rank, 1.0) for rank, i in enumerate(worst))
    return -parts[worst[-1]], -beyond / count


def summed(gains, numbers):
    return [sum(scenario[number] for number in numbers) for scenario in gains]
