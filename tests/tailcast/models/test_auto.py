import numpy as np
import pytest

from tailcast.errors import FitError, InputError
from tailcast.models import registry
from tailcast.models.base import Simulation
from tailcast.models.univariate.model import Univariate
from tailcast.series.sample import Sample
from tests.tailcast import plain

P = np.array([0.01])


def var(model, returns, upper=False):
    return model.predict(Sample.of(returns), np.array([returns.size]), 1, Simulation()).quantile(P, upper)[
        0, 0
    ]


@pytest.mark.parametrize("size", [30, 99, 100, 499, 500, 2000])
def test_at_every_length_it_is_near_the_true_var(size):
    samples = [
        plain.simulated(size, "constant", "student", (5.0,), seed, mu=0.0, omega=1.0) for seed in range(12)
    ]
    assert np.median([var(plain.fit(x, type="auto"), x) for x in samples]) == pytest.approx(-2.606, rel=0.2)
    assert ("short_sample" in plain.codes(plain.summary(samples[0], type="auto"))) == (size < 500)


def test_it_names_what_it_ran_and_that_reproduces_it():
    returns = plain.simulated(1000)
    model = plain.fit(returns, type="auto")
    members = [member.model.model_dump() for member in model.summary(Sample.of(returns)).members]
    again = plain.fit(returns, type="ensemble", members=members, weights=model.member_weights())
    assert var(again, returns) == var(model, returns) == var(registry.load(registry.save(model)), returns)


def test_a_clear_mean_is_not_ignored():
    returns = plain.simulated(1000, mu=0.0)
    shifted, centred = (var(plain.fit(x, type="auto"), x, True) for x in (returns + 10, returns))
    assert shifted - centred == pytest.approx(10, abs=0.15)


def test_a_member_that_fails_is_left_out_with_a_warning(monkeypatch):
    estimate = Univariate.estimate

    def all_but_gjr(spec, sample, warm=None):
        if spec.volatility == "gjr":
            raise FitError("not_converged", "No optimum.")
        return estimate(spec, sample, warm)

    monkeypatch.setattr(Univariate, "estimate", all_but_gjr)
    result = plain.summary(plain.simulated(600), type="auto")
    assert result.member_weights == [0.125] * 4 + [0.5]
    assert [w.message for w in result.warnings] == ["The member gjr_evt was left out. No optimum."]


@pytest.mark.parametrize(
    ("returns", "code"), [(np.arange(29.0), "too_few_observations"), (np.ones(600), "no_variation")]
)
def test_refusals(returns, code):
    with pytest.raises(InputError) as refusal:
        plain.fit(returns, type="auto")
    assert refusal.value.code == code
