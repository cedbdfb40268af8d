from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tailcast.backtesting.record import Record, TailRecord
from tailcast.comparison.losses import model_losses
from tests.tailcast.backtesting.records import Forecaster, unit_law
from tests.tailcast.comparison.entries import compared, forecasts


@pytest.mark.parametrize("side", ["long", "short"])
@pytest.mark.parametrize("loss", ["tick", "fz0", "log", "cl", "csl", "pwl"])
def test_each_loss_prefers_the_true_density(loss, side):
    returns = unit_law(5).rvs(30_000, random_state=np.random.default_rng(0))
    rivals = {"true": (5, 1.0), "normal": (None, 1.0), "narrow": (5, 0.5), "wide": (5, 2.0)}
    records = {
        name: Forecaster(nu, (0.99,), (side,)).scored_record(returns, scale, threshold=1.5)
        for name, (nu, scale) in rivals.items()
    }
    means = {name: values.mean() for name, values in model_losses(records, 0, loss)[0].items()}
    assert sorted(means, key=means.get)[0] == "true"
    assert len(set(means.values())) == 4


def test_diks_and_fangs_paradox():
    """Their examples 1 and 2: g is the better forecast of two assets, and f of their sum."""
    assets = np.random.default_rng(0).standard_normal((4000, 2))
    total, ones, records = assets.sum(axis=1), np.ones(4000), {}
    for name, (mean, rho) in {"f": ([-1, 1], 0.2), "g": ([0.2, 0.2], -0.2)}.items():
        law = stats.norm(sum(mean), np.sqrt(2 + 2 * rho))
        tail = TailRecord(0.95, "long", -law.ppf(0.05) * ones, threshold=ones, region_mass=law.cdf(-1) * ones)
        joint = stats.multivariate_normal(mean, [[1, rho], [rho, 1]]).logpdf(assets)
        records[name] = Record(
            total, (tail,), log_density=law.logpdf(total), joint_log_density=joint, joint_columns=("x", "y")
        )
    rankings = [ranking for ranking in compared(records).rankings if ranking.loss != "tick"]
    assert len(rankings) == 8
    for ranking in rankings:
        best, test = "g" if ranking.loss.endswith("_joint") else "f", ranking.pairs[0].diebold_mariano
        assert [model.name for model in ranking.models if model.in_mcs] == [best]
        assert test.reject
        assert (test.statistic < 0) == (best == "f")


def test_models_are_left_out_with_a_reason():
    plain = forecasts()
    joint = replace(plain, joint_log_density=plain.log_density, joint_columns=("x", "y"))
    records = {
        "other region": forecasts(threshold=1.0),
        "other columns": replace(joint, joint_columns=("x", "z")),
        "joint": joint,
        "reordered": replace(joint, joint_columns=("y", "x")),
        "historical": replace(plain, log_density=None, tails=(replace(plain.tails[0], es=None),)),
        "bounded": replace(plain, log_density=np.where(plain.realized < -2, -np.inf, plain.log_density)),
    }
    reasons = {loss: model_losses(records, 0, loss)[1] for loss in ("tick", "fz0", "log", "csl", "pwl_joint")}
    assert {loss: set(found) for loss, found in reasons.items()} == {
        "tick": set(),
        "fz0": {"historical"},
        "log": {"historical", "bounded"},
        "csl": {"historical", "bounded", "other region"},
        "pwl_joint": set(records) - {"joint", "reordered"},
    }
    assert reasons["log"]["historical"] == "It has no density."
    assert "no chance to the return at 20" in reasons["log"]["bounded"]
    assert "another region" in reasons["csl"]["other region"]
    assert "other columns than that of 'joint'" in reasons["pwl_joint"]["other columns"]
