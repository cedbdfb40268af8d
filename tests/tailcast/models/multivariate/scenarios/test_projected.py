import numpy as np
import pytest

from tailcast.models.base import Simulation, Tails
from tailcast.models.multivariate.scenarios import outlook
from tests.tailcast.models.multivariate.helpers import FITTED, P, fit, three_assets


@pytest.mark.parametrize("weights", [(0.7, -0.3, 0.6), (0.0, 1.0, 0.5)])
@pytest.mark.parametrize("return_type", ["additive", "simple"])
@pytest.mark.parametrize("distribution", ["student", "normal"])
def test_projected_paths_are_those_of_all_the_columns(distribution, return_type, weights, monkeypatch):
    sample, simulation = three_assets(return_type, weights), Simulation(9000, 4)
    model = fit({"type": "rbekk", "mean": "constant", "distribution": distribution}, sample.rows(0, FITTED))

    def figures():
        kept = model.predict_horizons(sample, [2, 5], simulation, Tails(0.05, (False, True)))
        laws = [*kept, model.predict(sample, np.array([FITTED, len(sample)]), 4, simulation)]
        return [(law.ordered, *law.contributions(P), *law.contributions(P, True)) for law in laws]

    with monkeypatch.context() as patch:
        patch.delattr(outlook.Outlook, "paths")
        quick = figures()
    monkeypatch.setattr(outlook.Outlook, "_linear_scale", lambda *_: None)
    for ours, plain in zip(sum(quick, ()), sum(figures(), ()), strict=True):
        np.testing.assert_allclose(ours, plain, atol=1e-10)
