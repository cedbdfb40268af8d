from dataclasses import replace

import numpy as np
import pytest

from tailcast.errors import FitError, InputError
from tailcast.series.sample import Sample
from tests.tailcast.models.multivariate.helpers import GARCH, backtest, fit, three_assets

JOINT = [{"type": "rbekk"}, {"type": "dcc"}, {"type": "copula"}]
FACTOR = {"type": "factor", "factors": ["A"]}
SAMPLE = three_assets()
A, B, C = SAMPLE.returns.T


def with_fourth(values):
    return Sample(np.column_stack([SAMPLE.returns, values]), ("A", "B", "C", "D"), np.full(4, 0.25))


def refusal(spec, sample):
    with pytest.raises(InputError) as caught:
        fit(spec, sample)
    return caught.value


@pytest.mark.parametrize("spec", [*JOINT, FACTOR])
@pytest.mark.parametrize(
    ("values", "code", "named"),
    [
        (B, "duplicate_columns", "'B', 'D',"),
        (np.round(0.01 - 3.0 * B, 5), "duplicate_columns", "'B', 'D',"),
        (0.0 * B, "no_variation", "of 'D' do"),
        (0.0 * B + 0.1, "no_variation", "of 'D' do"),
    ],
)
def test_copies_and_constants_are_named(spec, values, code, named):
    error = refusal(spec, with_fourth(values))
    assert (error.code, named in error.message) == (code, True)


@pytest.mark.parametrize("spec", JOINT)
def test_a_total_beside_its_parts_is_named(spec):
    error = refusal(spec, with_fourth(np.round(0.3 * A + 0.7 * C, 5)))
    assert (error.code, "'A', 'C', 'D'," in error.message) == ("collinear_columns", True)


@pytest.mark.parametrize("spec", JOINT)
def test_one_column_and_too_many_are_refused(spec):
    error = refusal(spec, SAMPLE.column(1))
    assert (error.code, "'B'" in error.message) == ("too_few_columns", True)
    assert refusal(spec, Sample.of(np.ones((400, 151)))).code == "too_many_columns"


@pytest.mark.parametrize("spec", JOINT)
def test_more_columns_than_days_are_named(spec):
    error = refusal(spec, Sample.of(np.random.default_rng(0).standard_normal((110, 120))))
    assert (error.code, "'asset1'" in error.message, "240" in error.message) == (
        "too_few_observations",
        True,
        True,
    )


@pytest.mark.parametrize("spec", JOINT)
def test_a_column_that_cannot_be_fitted_is_named(spec):
    error = refusal(spec, with_fourth(np.where(np.arange(len(A)) % 4, 0.0, A[::-1])))
    assert isinstance(error, FitError)
    assert (error.code, error.message[:11]) == ("too_many_zeros", "Column 'D':")


@pytest.mark.parametrize(
    ("spec", "loc"),
    [
        ({"type": "dcc", "marginal": {"tail": "evt"}}, ("model", "marginal", "tail")),
        ({"type": "copula", "marginal": {"fixed": {"nothing": 1.0}}}, ("model", "marginal", "fixed")),
        (
            FACTOR | {"factor_model": {"type": "dcc", "marginal": {"tail": "empirical"}}},
            ("model", "factor_model", "marginal", "tail"),
        ),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused_at_its_field(spec, loc):
    assert refusal(spec, SAMPLE).loc[: len(loc)] == loc


@pytest.mark.parametrize("spec", JOINT)
def test_a_columns_warning_carries_its_name(spec):
    sample = with_fourth(np.where(np.arange(len(A)) % 5, A[::-1], 0.0))
    messages = {notice.code: notice.message for notice in fit(spec, sample).summary(sample).warnings}
    assert messages["zero_returns"].startswith("Column 'D': 164 of the 820")


def test_few_rows_for_each_column_get_a_warning():
    sample = Sample.of(np.random.default_rng(0).standard_normal((150, 20)))
    assert "few_observations_per_column" in [
        notice.code for notice in fit({"type": "rbekk"}, sample).warnings()
    ]


def test_a_backtest_carries_on_past_a_window_of_copies():
    returns = SAMPLE.returns.copy()
    returns[400:600, 2] = returns[400:600, 0]
    spec = {"type": "dcc", "marginal": GARCH, "correlation": "constant"}
    record = backtest(spec, replace(SAMPLE, returns=returns), window=200, refit_every=200)
    assert ["'A', 'C'" in (refit["error"] or "") for refit in record.refits] == [False, False, True, False]


def test_holidays_get_a_warning_or_where_the_law_collapses_a_refusal():
    returns = SAMPLE.returns.copy()
    returns[::7] = 0.0
    sample = replace(SAMPLE, returns=returns)
    assert "zero_rows" in [notice.code for notice in fit({"type": "dcc"}, sample).warnings()]
    assert refusal({"type": "rbekk", "distribution": "ged"}, sample).code == "too_many_zeros"
