"""The model confidence set beside arch's, on 28 × 1,260 tick losses with 10,000 resamples."""

import numpy as np
from arch.bootstrap import MCS

from benchmarks.timing import interleave, table
from tailcast.backtesting.losses import tick_loss
from tailcast.comparison.bootstrap import resample
from tailcast.comparison.confidence_set import confidence_set_p_values
from tests.tailcast.backtesting.records import Forecaster, garch_paths

DAYS, RESAMPLES, BLOCK = 1260, 10_000, 35


def study_losses():
    """(28, DAYS): seven shapes, each with four ever more sluggish volatilities."""
    (returns,), (volatility,) = garch_paths(np.random.default_rng(0), DAYS)
    records = [
        Forecaster(nu, levels=(0.975,)).record(returns, volatility**power)
        for nu in (None, 3, 4, 5, 6, 10, 20)
        for power in (1.0, 0.7, 0.4, 0.0)
    ]
    return np.array([tick_loss(record.tails[0], returns) for record in records])


def arch_p_values(losses, resamples=RESAMPLES):
    peer = MCS(
        losses.T, size=0.05, reps=resamples, block_size=BLOCK, method="r", bootstrap="circular", seed=0
    )
    peer.compute()
    return peer.pvalues.sort_index().to_numpy()[:, 0]


def main():
    losses = study_losses()
    work = {
        "tailcast": lambda: confidence_set_p_values(resample(losses, RESAMPLES, BLOCK, 0)),
        "arch": lambda: arch_p_values(losses),
    }
    seconds, gap = interleave(work, rounds=3), np.abs(work["tailcast"]() - work["arch"]()).max()
    table(
        "Model confidence set, 28 × 1,260, 10,000 resamples",
        ["Tailcast, s", "arch, s", "Times faster", "Largest difference in a p-value"],
        [[seconds["tailcast"], seconds["arch"], seconds["arch"] / seconds["tailcast"], gap]],
    )


if __name__ == "__main__":
    main()
