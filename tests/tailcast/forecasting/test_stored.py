"""Fits that release 0.1.0 made on weights and gaps that it treated otherwise. See released_fits.py."""

import gzip
import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import tailcast
from tests.tailcast.forecasting.books import codes, figures

FITS = json.loads(gzip.decompress((Path(__file__).parent / "fits-0.1.0.json.gz").read_bytes()))
RISK = {"levels": [0.99], "horizons": [1, 10], "sides": ["long", "short"], "paths": 2000}


@pytest.fixture
def opened(tmp_path):
    def load(name):
        made = dict.fromkeys(("created_at", "finished_at"), "2026-01-01T00:00:00Z")
        heading = {"tailcast": "fit", "format_version": 1, "version": "0.1.0", **made}
        (tmp_path / name).write_text(json.dumps(heading | FITS[name]))
        return tailcast.load(tmp_path / name)

    return load


def fresh(name, **fields):
    request = FITS[name]["request"]
    sent = {"model": request["model"], "portfolio": request["portfolio"]}
    return tailcast.forecast(FITS[name]["data"], **sent | RISK | fields).result


@pytest.mark.parametrize("name", sorted(FITS.keys() - {"unheld_delisted"}))
def test_they_keep_their_rows_and_their_one_period_risk(opened, name):
    fit = opened(name)
    result = tailcast.forecast(fit_id=fit, **RISK).result
    assert [row["var"] for row in result["risk"][:2]] == pytest.approx(FITS[name]["var"][:2], rel=1e-7)
    assert len(fit.to_frame("series")) == FITS[name]["result"]["observations"]
    outdated = name in ("short_auto", "unheld_holidays", "lost_returns")
    assert codes(result, "serious") == ({"fit_outdated"} if outdated else set())


@pytest.mark.parametrize("name", ["levered", "short", "short_historical", "hedged_rbekk"])
def test_over_several_periods_they_agree_with_a_new_fit(opened, name):
    stored, new = (
        tailcast.forecast(fit_id=opened(name), **RISK | {"paths": 50_000}).result,
        fresh(name, paths=50_000),
    )
    # A one-series fit of a short draws the mirror of a new fit's paths, so it differs by their error.
    slack = (
        4 * figures(new, ("var_std_error", "es_std_error"))[2:]
        if name == "short"
        else 1e-4 * figures(new)[2:]
    )
    assert (abs(figures(stored) - figures(new))[2:] <= slack).all()


@pytest.mark.parametrize("name", ["levered", "short", "short_historical"])
def test_constant_leverage_gives_their_old_numbers(opened, name):
    result = tailcast.forecast(fit_id=opened(name), portfolio={"constant_leverage": True}, **RISK).result
    assert_allclose([row["var"] for row in result["risk"]], FITS[name]["var"], rtol=1e-7)


def test_one_that_an_unheld_column_ended_runs_on_to_the_datas_end(opened):
    fit, data = opened("unheld_delisted"), FITS["unheld_delisted"]["data"]
    result = tailcast.forecast(fit_id=fit, **RISK).result
    assert result["as_of"] == data["dates"][-1]
    again = tailcast.forecast(
        fit_id=fit, prices={"A": data["prices"]["A"][260:]}, dates=data["dates"][260:], **RISK
    )
    assert_allclose(figures(result), figures(again.result))
    assert not codes(result, "serious")
