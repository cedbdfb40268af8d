import base64
import io
import math

import numpy as np
import pytest
from matplotlib.image import imread

from tailcast.reports.correlation import correlation_section
from tailcast.reports.periods import Period
from tailcast.specs.fits import Matrix
from tests.service.helpers import EQUITY
from tests.tailcast import plain
from tests.tailcast.reports.helpers import ODD_NAMES, figure, report, text


def test_a_good_fit_shows_its_estimates_and_half_life(api):
    result, page = report(api, "fit", {"data": EQUITY})
    assert page.verdict.startswith(
        "The model shows no clear sign of understating recent risk: its 99% long VaR"
    )
    assert "in the last 500 days, against 5.0 expected" in page.verdict
    assert f"by half in {math.log(0.5, result['persistence']):.0f} days" in page.text
    rows = {row["Parameter"]: row for row in page.tables("Parameters")[0]}
    for name, estimate in result["parameters"].items():
        shown = [figure(rows[name][heading]) for heading in ("Estimate", "Standard error", "Robust error")]
        assert shown == pytest.approx(
            [estimate[key] for key in ("value", "std_error", "robust_std_error")], 5e-3
        )
    assert sum(map(len, page.tables("Diagnostics"))) == len(result["diagnostics"])


def test_a_poor_fit_fails_the_checks_that_its_warning_names(api):
    result, page = report(
        api, "fit", {"data": EQUITY, "model": {"volatility": "constant", "distribution": "normal"}}
    )
    (warning,) = (each["message"] for each in result["warnings"] if each["code"] == "failed_diagnostics")
    failed = [
        row["Checks of the model"].removesuffix(" ★").split()[-1]
        for row in page.tables("Diagnostics")[0]
        if row["Answer"] == "Fails"
    ]
    assert failed == [name for name in result["diagnostics"] if f"{name}, p" in warning]
    assert warning in text(page.sections["Before you rely on this"])


def test_historical_simulation_with_nothing_to_chart(api):
    body = {"data": {"returns": [0.01, -0.02] * 10}, "model": {"type": "historical", "lookback": 20}}
    _, page = report(api, "fit", body)
    assert "too few returns" in page.verdict
    assert "What was run" in page.sections
    assert not {"Parameters", "Diagnostics", "The model against its data"} & set(page.sections)


def test_a_large_correlation_matrix_is_a_picture_with_its_extreme_pairs():
    values = np.eye(150)
    values[[3, 140], [140, 3]], values[[7, 9], [9, 7]] = 0.9, -0.6
    matrix = Matrix(columns=[f"S{i}" for i in range(150)], values=values.tolist())
    chart, pairs = correlation_section(matrix, Period()).blocks
    pixels = imread(io.BytesIO(base64.b64decode(chart.png)))
    assert chart.names == matrix.columns
    assert pixels.shape[:2] == (150, 150)
    assert pixels[3, 140, 2] > pixels[3, 140, 0]
    assert pixels[7, 9, 2] < pixels[7, 9, 0]
    ends = [(a, b, shade.text) for a, b, shade in (pairs.rows[0], pairs.rows[-1])]
    assert ends == [("S3", "S140", "0.90"), ("S7", "S9", "−0.60")]


def test_a_failed_check_of_the_mean_is_only_a_note_at_the_end(api):
    result, page = report(api, "fit", {"data": {"returns": (plain.simulated(1500, ar=0.15) / 100).tolist()}})
    assert result["diagnostics"]["ljung_box"]["p_value"] < 0.01
    assert "Before you rely on this" not in page.sections
    assert "autocorrelation is left" in text(page.sections["Notes"])


def test_the_heat_map_names_its_columns_as_text(api):
    names = [*ODD_NAMES[1:], "<b>", *(f"S{i}" for i in range(10))]
    returns = dict(zip(names, np.random.default_rng(0).normal(size=(14, 150)).round(3).tolist(), strict=True))
    _, page = report(api, "fit", {"data": {"returns": returns}, "model": {"type": "rbekk"}})
    labels = [label.text for label in page.figures("Correlation")["All 14 columns"].iter("text")]
    assert labels[::2] == labels[1::2] == [names[0][:19] + "…", *names[1:]]
