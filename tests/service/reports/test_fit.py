import math

import numpy as np
import pytest
from tests.tailcast.reports.helpers import figure, report

from tailcast.reports.correlation import correlation_section
from tailcast.specs.fits import Matrix
from tests.service.helpers import EQUITY


def test_a_good_fit_shows_its_estimates_and_half_life(api):
    result, page = report(api, "fit", {"data": EQUITY})
    assert page.verdict == "The model passes all 5 checks of its residuals."
    assert f"by half in {math.log(0.5, result['persistence']):.0f} periods" in page.text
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
        row["Checks of the model"].split()[-1]
        for row in page.tables("Diagnostics")[0]
        if row["Answer"] == "Fails"
    ]
    assert failed == [name for name in result["diagnostics"] if f"{name}, p" in warning]
    assert page.verdict == f"The model fails {len(failed)} of 5 checks of its residuals."


def test_historical_simulation_with_nothing_to_chart(api):
    body = {"data": {"returns": [0.01, -0.02] * 10}, "model": {"type": "historical", "lookback": 20}}
    _, page = report(api, "fit", body)
    assert "no residuals" in page.verdict
    assert "What was run" in page.sections
    assert not {"Parameters", "Diagnostics", "The model against its data"} & set(page.sections)


def test_a_large_correlation_matrix_is_a_picture_with_its_extreme_pairs():
    values = np.eye(150)
    values[[3, 140], [140, 3]], values[[7, 9], [9, 7]] = 0.9, -0.6
    matrix = Matrix(columns=[f"S{i}" for i in range(150)], values=values.tolist())
    chart, pairs = correlation_section(matrix).blocks
    assert 'href="data:image/png;base64,' in chart.svg
    ends = [(a, b, shade.text) for a, b, shade in (pairs.rows[0], pairs.rows[-1])]
    assert ends == [("S3", "S140", "0.90"), ("S7", "S9", "−0.60")]
