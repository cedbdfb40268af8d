"""In this process, through the client and on the command line, one request gives one answer."""

import gc
import json
import pickle
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits
from typer.testing import CliRunner

import tailcast
from tailcast import TailcastError
from tailcast.client import Client
from tailcast.models.registry import MODEL_TYPES
from tailcast.operations.registry import KINDS, operation
from tailcast_cli import app
from tests.servers import environment

GARCH = {"volatility": "garch", "distribution": "normal"}
#: What some types must be told.
SETTINGS = {
    "factor": {"factors": ["EQUITY"]},
    "select": {"candidates": [GARCH, {"volatility": "ewma"}]},
    "ensemble": {"members": [GARCH, {"type": "historical"}]},
}
MODELS = {name: {"type": name, **SETTINGS.get(name, {})} for name in MODEL_TYPES}
CALLS = {"evaluation": "evaluate", "comparison": "compare"}


@pytest.fixture
def client(api):
    with Client(str(api.base_url)) as client:
        yield client


@pytest.fixture(scope="module")
def prices():
    """Three assets, with a holiday for one of them."""
    from tailcast.series.example import example_table

    table = example_table()
    returns = pd.DataFrame(table.matrix, pd.to_datetime(table.dates), table.columns)
    made = 100 * (1 + returns[["EQUITY", "BOND", "GOLD"]][:720]).cumprod()
    made.iloc[400, 1] = np.nan
    return made.rename_axis("date")


def plain(answer):
    """As text, so that every digit counts, and without the ids, which are drawn at random."""
    return re.sub(
        r"\b[a-z]{2,3}_[0-9a-f]{24}\b", "id", answer if isinstance(answer, str) else json.dumps(answer)
    )


def command(*words):
    done = CliRunner().invoke(app, [*map(str, words), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)["result"]


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_answers_as_a_server_does(client, kind):
    _, request = next(iter(operation(kind).examples.values()))
    request = request | (
        {"refit_every": 500} if "refit_every" in operation(kind).request.model_fields else {}
    )
    here, there = (getattr(side, CALLS.get(kind, kind))(**request) for side in (tailcast, client))
    assert plain(here.result) == plain(there.result)
    assert plain(here.request) == plain(there.request)
    assert vars(here).keys() == vars(there).keys()
    assert (plain(str(here)), plain(here._repr_html_())) == (plain(str(there)), plain(there._repr_html_()))
    assert "<table>" in here._repr_html_()
    assert plain(here.to_frame().to_csv()) == plain(there.to_frame().to_csv())
    assert len(here.to_frame()) > 0
    for name in operation(kind).extracts:
        pd.testing.assert_frame_equal(here.to_frame(name), there.to_frame(name), check_exact=True)
    if "series" in operation(kind).extracts:
        assert here.to_frame("series")["realized"].tolist() == client.series(there)["realized"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_each_kinds_report_is_the_servers(client, kind):
    _, request = next(iter(operation(kind).examples.values()))
    pages = [getattr(side, CALLS.get(kind, kind))(**request).report() for side in (tailcast, client)]
    here, there = (re.sub(r"\d\d:\d\d", "", plain(page)) for page in pages)
    assert "<html" in here
    assert here == there


@pytest.mark.parametrize("name", MODELS)
def test_each_model_forecasts_alike_everywhere_and_after_saving(client, prices, tmp_path, name):
    model, options = MODELS[name], {"horizons": [1, 3], "paths": 2000}
    prices.to_csv(tmp_path / "prices.csv")
    here, there = (side.forecast(prices=prices, model=model, **options) for side in (tailcast, client))
    assert plain(here.result) == plain(there.result)
    words = ("--values", "prices", "--model", json.dumps(model), "--horizons", "1,3", "--paths", 2000)
    assert command("forecast", tmp_path / "prices.csv", *words)["risk"] == here.result["risk"]

    fit = tailcast.fit(prices=prices[:-5], model=model)
    fit.save(tmp_path / "fit.json")
    loaded = tailcast.load(tmp_path / "fit.json")
    assert loaded.result == fit.result
    stored = client.fit(prices=prices[:-5], model=model)
    first, *others = (
        plain(side.forecast(fit_id=each, prices=prices[-5:], **options).result)
        for side, each in ((tailcast, fit), (tailcast, loaded), (client, stored))
    )
    assert others == [first, first]


@pytest.mark.slow
def test_every_model_backtests_alike_on_one_core_two_a_server_and_the_command_line(client, prices, tmp_path):
    options = {
        "window": 600,
        "refit_every": 60,
        "paths": 2000,
        "portfolio": {"weights": {"BOND": 0.7, "GOLD": -0.3}},
    }
    one, two = (tailcast.compare(prices=prices, models=MODELS, cores=cores, **options) for cores in (1, 2))
    assert [each["error"] for each in one.result["backtests"]] == [None] * len(MODELS)
    assert plain(one.result) == plain(two.result)
    assert plain(one.result) == plain(client.compare(prices=prices, models=MODELS, **options).result)
    prices.to_csv(tmp_path / "prices.csv")
    words = [word for name, model in MODELS.items() for word in ("--model", f"{name}={json.dumps(model)}")]
    words += ["--window", 600, "--refit-every", 60, "--paths", 2000, "--weights", "BOND=0.7,GOLD=-0.3"]
    shown = command("compare", tmp_path / "prices.csv", "--values", "prices", *words)
    assert plain(shown["rankings"]) == plain(one.result["rankings"])


def script(tmp_path, text):
    (tmp_path / "script.py").write_text(text)
    variables = {name: value for name, value in environment().items() if not name.endswith("_THREADS")}
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=variables, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.slow
def test_a_script_with_no_guard_runs_once_and_its_parts_join_alike(tmp_path):
    text = """
import tailcast
from tailcast.backtesting import rolling
rolling._PART_SECONDS = 0.02
print("begun")
one, two = (tailcast.backtest("sample", columns="GOLD", cores=cores) for cores in (1, 2))
print(one.result == two.result, one.to_frame("series").equals(two.to_frame("series")))
"""
    assert script(tmp_path, text) == "begun\nTrue True\n"


def test_it_loads_no_server_and_leaves_the_host_alone(tmp_path):
    text = """
import logging, os, sys, warnings
import numba, numpy, scipy.linalg, threadpoolctl
def settings():
    config = {name: value for name, value in vars(numba.config).items() if name.isupper()}
    root = logging.getLogger()
    return config, dict(os.environ), root.level, root.handlers[:], numpy.geterr(), threadpoolctl.threadpool_info()
before = settings()
import tailcast
from tailcast.numerics.compiled import KERNELS
tailcast.forecast("sample", columns="GOLD", model="garch:normal")
assert settings() == before
print(*sys.modules, *(f"kernel:{each.name}" for each in KERNELS if "dispatcher" in vars(each)))
"""
    loaded = script(tmp_path, text).split()
    heavy = {
        "fastapi",
        "starlette",
        "celery",
        "sqlalchemy",
        "httpx",
        "pandas",
        "matplotlib",
        "tailcast_store",
    }
    assert not heavy & set(loaded)
    kernels = " ".join(name for name in loaded if name.startswith("kernel:"))
    assert "volatility.garch" in kernels
    assert not any(name in kernels for name in ("egarch", "student", "multivariate"))
    assert [path.name for path in tmp_path.iterdir()] == ["script.py"]


def test_blas_has_one_thread_during_a_call_and_the_hosts_after():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    tailcast.fit("sample", model="historical")
    with threadpool_limits(2, "blas"):
        seen = []
        tailcast.fit("sample", model="historical", progress=lambda job: seen.append((job.status, threads())))
    assert (seen[0], seen[-1]) == (("running", {1}), ("succeeded", {2}))


@pytest.mark.parametrize(
    ("call", "fields"),
    [
        ("forecast", {"data": "sample", "levels": [99], "horizon": 1}),
        ("forecast", {"data": "sample", "paths": 10**12}),
        ("forecast", {"data": "sample", "model": "garch:stdent"}),
        ("forecast", {"returns": [0.01, None, 0.02]}),
        ("fit", {"returns": [0.0] * 500}),
        ("backtest", {"data": "sample", "window": 10**6}),
        ("backtest", {"data": "sample", "refit_every": 10**30}),
        ("compare", {"returns": [0.0] * 400, "models": ["garch", "gjr"], "window": 300}),
    ],
)
def test_errors_are_the_servers(client, call, fields):
    raised = []
    for side in (tailcast, client):
        with pytest.raises(TailcastError) as caught:
            getattr(side, call)(**fields)
        raised.append((caught.value.code, caught.value.message, caught.value.status, caught.value.errors))
    assert raised[0] == raised[1]


def test_a_limit_is_raised_by_the_servers_variable(monkeypatch):
    monkeypatch.setenv("TAILCAST_MAX_HORIZON", "2")
    with pytest.raises(TailcastError, match=r"TAILCAST_MAX_HORIZON.*limit_exceeded"):
        tailcast.forecast("sample", horizons=[3])
    monkeypatch.setenv("TAILCAST_MAX_HORIZON", "many")
    with pytest.raises(TailcastError, match="TAILCAST_MAX_HORIZON"):
        tailcast.forecast("sample")


def test_a_file_is_read_as_an_upload_is(client, prices):
    content = prices.to_csv(sep=";", decimal=",").encode()
    here, there = tailcast.read(content, values="prices"), client.upload(content, values="prices")
    assert vars(here) | {"id": there.id, "created_at": there.created_at} == vars(there)
    for dataset in (here, there):
        pd.testing.assert_frame_equal(dataset.to_frame(), prices, check_freq=False, check_index_type=False)
    with pytest.raises(TailcastError, match="values="):
        tailcast.read(content)


def test_finished_jobs_are_compared_and_kept_only_while_in_use(client, prices):
    returns = prices["EQUITY"].pct_change()[1:]

    def compared(side):
        ours = side.backtest(returns=returns, model="historical", window=500, levels=[0.95], label="hs")
        own = side.evaluate(returns[500:], [{"level": 0.95, "var": np.full(219, 0.015)}], label="own")
        return side.compare(backtest_ids=[ours, own.id], losses=["tick"])

    here = compared(tailcast)
    assert plain(here.result) == plain(compared(client).result)
    ids, copy = here.request["backtest_ids"], pickle.dumps(here)
    del here
    gc.collect()
    with pytest.raises(TailcastError, match=r"in this process.*not_found"):
        tailcast.compare(backtest_ids=ids)
    back = pickle.loads(copy)
    assert tailcast.compare(backtest_ids=ids, losses=["tick"]).result == back.result


def test_a_saved_fit_is_plain_and_a_damaged_one_is_refused(tmp_path):
    file = tmp_path / "fit.json"
    forecast = tailcast.forecast("sample", columns="GOLD", model="garch")
    forecast.save(file)
    assert tailcast.forecast(fit_id=tailcast.load(file)).result["risk"] == forecast.result["risk"]
    saved = json.loads(file.read_text())
    damaged = [
        saved | {"state": {}},
        saved | {"result": {}},
        [],
        {name: saved[name] for name in list(saved)[:-1]},
    ]
    for text in (file.read_text()[:-9], *map(json.dumps, damaged)):
        file.write_text(text)
        with pytest.raises(TailcastError, match="invalid_fit_file"):
            tailcast.load(file)
    file.write_text(json.dumps({"tailcast": "fit", "format_version": 99}))
    with pytest.raises(TailcastError, match="format_too_new"):
        tailcast.load(file)
    with pytest.raises(TypeError, match="continues a fit"):
        tailcast.forecast(fit_id=forecast.result["fit_id"], returns=[0.01]).save(file)
