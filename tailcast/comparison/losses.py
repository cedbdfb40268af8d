"""Each model's loss on each date, or why it has none."""

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import cast

import numpy as np

from tailcast.backtesting.losses import es_fault, fz0_loss, tick_loss
from tailcast.backtesting.notices import name_position
from tailcast.backtesting.record import Record, TailRecord
from tailcast.numerics.arrays import Floats
from tailcast.predictive.scores import likelihood_score
from tailcast.specs.comparisons import Loss
from tailcast.specs.models import Score

#: The log scores are the same at every level and side.
WHOLE_DENSITY = ("log", "log_joint")


def model_losses(
    records: dict[str, Record], tail: int, loss: Loss
) -> tuple[dict[str, Floats], dict[str, str]]:
    """From aligned records, at their tail of this index: the losses, and the reasons of those left out."""
    found = {name: _loss(record, record.tails[tail], loss) for name, record in records.items()}
    if loss.endswith("_joint"):
        columns = {name: frozenset(record.joint_columns or ()) for name, record in records.items()}
        _keep_majority(found, columns, "Its joint density is of other columns than that of {!r}.")
    if loss not in ("tick", "fz0", *WHOLE_DENSITY):
        thresholds = {name: record.tails[tail].threshold for name, record in records.items()}
        _keep_majority(
            found,
            _regions(thresholds),
            "Its score looks at another region than that of {!r}, because their windows differ.",
        )
    return (
        {name: values for name, values in found.items() if not isinstance(values, str)},
        {name: reason for name, reason in found.items() if isinstance(reason, str)},
    )


def _loss(record: Record, tail: TailRecord, loss: Loss) -> Floats | str:
    if loss == "tick":
        return tick_loss(tail, record.realized)
    if loss == "fz0":
        values = fz0_loss(tail, record.realized)
        return str(es_fault(tail)) if values is None else values
    score, _, joint = loss.partition("_")
    log_density = record.joint_log_density if joint else record.log_density
    if log_density is None:
        return "It has no joint density of the columns." if joint else "It has no density."
    if score == "log":
        scores = log_density
    elif tail.threshold is None or tail.region_mass is None:
        return "It has no forecast probability of the tail region."
    else:
        inside = tail.losses(record.realized) > tail.threshold
        scores = likelihood_score(cast(Score, score), log_density, inside, tail.region_mass)
    if len(faults := np.flatnonzero(~np.isfinite(scores))):
        return (
            f"It has no finite score: it gave no chance to the return at {name_position(record, faults[0])}."
        )
    return -scores


def _regions(thresholds: dict[str, Floats | None]) -> dict[str, str]:
    """For each model with a region, the first model that has the same one."""
    distinct: dict[str, Floats] = {}
    regions = {}
    for name, own in thresholds.items():
        if own is not None:
            tolerance = 1e-9 * np.abs(own).max()
            same = (other for other, theirs in distinct.items() if np.abs(own - theirs).max() <= tolerance)
            regions[name] = next(same, name)
            distinct.setdefault(regions[name], own)
    return regions


def _keep_majority(found: dict[str, Floats | str], kinds: Mapping[str, Hashable], reason: str) -> None:
    """Gives `reason`, naming a model that stays, to those not of the commonest kind."""
    scored = [name for name, values in found.items() if not isinstance(values, str)]
    for commonest, _ in Counter(kinds[name] for name in scored).most_common(1):
        example = next(name for name in scored if kinds[name] == commonest)
        found |= {name: reason.format(example) for name in scored if kinds[name] != commonest}
