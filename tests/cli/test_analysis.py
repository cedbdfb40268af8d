import json
import signal
import subprocess
from pathlib import Path

import loky
import numpy as np
import psutil
import pytest
from typer.testing import CliRunner

from tailcast_cli import app
from tailcast_cli.analysis import DEFAULT_MODELS
from tests.faulty import Hold
from tests.reference import ROOT
from tests.servers import START_SECONDS, TAILCAST, environment, free_port, is_gone, until

DAYS = np.busday_offset("2020-01-01", np.arange(700)).astype(str)
PRICES = 100 * np.cumprod(1 + np.random.default_rng(0).standard_t(5, (700, 2)) / 100, axis=0)
ODD_NAME = "[red]Gold, spot=X[/] :smile:"


@pytest.fixture
def file(tmp_path):
    rows = (f"{day},1,{price}\n" for day, price in zip(DAYS, PRICES[:, 0], strict=True))
    (tmp_path / "prices.csv").write_text("Date,Open,Close\n" + "".join(rows) + "2023-01-02,null,null\n")
    return tmp_path / "prices.csv"


@pytest.fixture
def pair(tmp_path):
    rows = (f"{day};{one};{two}\n" for day, (one, two) in zip(DAYS, PRICES, strict=True))
    (tmp_path / "pair.csv").write_text(f"Date;{ODD_NAME};B\n" + "".join(rows))
    return tmp_path / "pair.csv"


def invoke(*words, **options):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False, **options)


@pytest.fixture
def run(api):
    return lambda *words, **options: invoke(*words, "--url", api.base_url, **options)


@pytest.mark.parametrize(
    "words",
    [
        (
            "forecast",
            "--model",
            "dcc",
            "--contributions",
            "--horizons",
            "1,5",
            "--paths",
            2000,
            "--value",
            1e6,
        ),
        ("backtest", "--model", "garch", "--window", 600, "--sides", "both", "--start", "2020-02-03"),
        ("compare", "--model", "historical", "--model", "ewma:normal", "--window", 600, "--per-column"),
        ("backtest", "--window", 5000),
        ("forecast", "--level", 99),
        ("forecast", "--sheet", ""),
        ("forecast", "--columns", "absent"),
    ],
    ids=lambda words: " ".join(map(str, words[:3])),
)
def test_it_says_the_same_with_a_server_and_without(run, pair, words):
    here, there = (command(words[0], pair, "--values", "prices", *words[1:]) for command in (invoke, run))
    assert (here.exit_code, here.stdout) == (there.exit_code, there.stdout)
    assert here.stdout or here.stderr == there.stderr != ""


def test_what_is_not_held_has_no_row(pair):
    words = ("--values", "prices", "--model", "dcc", "--weights", f"{ODD_NAME}=1,B=0", "--contributions")
    rows = [line for line in invoke("forecast", pair, *words).stdout.splitlines() if " long " in line]
    assert [ODD_NAME in row for row in rows] == [False, False, True, True]


def test_forecast_prints_what_the_api_gives(run, file, api):
    options = ("--model", "garch:student", "--levels", "0.95,0.99", "--sides", "both", "--value", 1e6)
    body = {
        "data": {"prices": PRICES[:, 0].tolist()},
        "model": {"volatility": "garch", "distribution": "student"},
        "levels": [0.95, 0.99],
        "sides": ["long", "short"],
        "portfolio": {"value": 1e6},
    }
    expected = api.post("/v1/forecasts", json=body).json()["result"]["risk"]
    as_json = run("forecast", file, *options, "--json")
    assert json.loads(as_json.stdout)["result"]["risk"] == expected
    assert "Took the close" in as_json.stderr
    assert "rows_dropped" in as_json.stderr
    shown = run("forecast", "-", *options, input=file.read_bytes()).stdout
    for risk in expected:
        row = f"1 {risk['side']} {risk['level']:.0%} {risk['var']:.3%} {risk['es']:.3%}"
        assert f"{row} {risk['var_amount']:,.2f}" in " ".join(shown.split())
    assert "Warning (rows_dropped)" in shown


def test_backtest_prints_its_verdict(run, file):
    options = ("--model", "historical", "--window", 300, "--horizon", 1, "--start", "2020-02-03")
    job = json.loads(run("backtest", file, *options, "--json").stdout)
    assert (job["request"]["window"], job["request"]["data"]["start"]) == (300, "2020-02-03")
    shown = run("backtest", file, *options).stdout
    assert job["result"]["verdict"] in shown
    first = job["result"]["evaluations"][0]
    assert f"long 97.5% {first['violations']} {first['expected_violations']:.1f}" in " ".join(shown.split())


def test_compare_has_default_models(run, file):
    shown = run("compare", file, "--window", 600, "--refit-every", 100, "--level", 0.975).stdout
    ranked = [line.split()[1] for line in shown.splitlines() if line.split()[-1:] in (["yes"], ["no"])]
    assert sorted(ranked) == sorted(DEFAULT_MODELS)
    assert f"by FZ0 loss, {ranked[0]} is best" in shown
    assert "tick loss" not in shown


def test_users_text_stays_text(run, pair):
    models = ("--model", f"{ODD_NAME.replace('=', '')}\x9b2J=historical", "--model", '{"volatility": "ewma"}')
    odd_file = pair.rename(pair.with_name("\x1b[2J.csv"))
    result = run("compare", odd_file, "--values", "prices", *models, "--window", 600, "--per-column")
    assert result.exit_code == 0, result.stderr
    assert f"on {ODD_NAME}," in result.stdout
    assert result.stdout.count(r":smile:\x9b2J") > 4
    assert all(line.isprintable() for line in result.output.split("\n"))


def test_weights_and_contributions(run, pair):
    options = (
        "--values",
        "prices",
        "--model",
        "dcc",
        "--weights",
        f"{ODD_NAME}=0.7,B=-0.3",
        "--contributions",
    )
    job = json.loads(run("forecast", pair, *options, "--json").stdout)
    assert job["request"]["portfolio"]["weights"] == {ODD_NAME: 0.7, "B": -0.3}
    share = job["result"]["risk"][0]["contributions"][ODD_NAME]["var"]
    assert f"{ODD_NAME} {share:.3%}" in " ".join(run("forecast", pair, *options).stdout.split())


def assert_one_line(result, *mentions):
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1), result.stderr
    for mention in mentions:
        assert mention in result.stderr


def test_a_bad_file_gives_one_line(run, tmp_path):
    (tmp_path / "bad.csv").write_text("Date,Close\n01/02/2024,1.5\n01/03/2024,2.5\n")
    for command in (invoke, run):
        assert_one_line(command("backtest", tmp_path / "bad.csv"), "bad.csv", "row 2", "--date-format dmy")
        assert_one_line(command("forecast", tmp_path / "absent.csv", "--json"), "Cannot read")


def test_a_bad_option_gives_one_line(file):
    assert_one_line(invoke("forecast", file, "--level", 99), "0.99")
    assert_one_line(invoke("forecast", file, "--sheet", ""), "--sheet")
    assert_one_line(invoke("forecast", file, "--report", file), "overwrite")
    assert_one_line(invoke("forecast", file, "--report", file.parent / "no" / "a.html"), "Cannot write")


@pytest.mark.parametrize(
    "words",
    [("--model", "garhc"), ("--model", "{bad"), ("--weights", "0.5"), ("--level", "x"), ("--value", "nan")],
)
def test_options_that_cannot_be_parsed(file, words):
    result = invoke("forecast", file, *words)
    assert (result.exit_code, words[0] in result.stderr) == (2, True)


def test_the_servers_refusal_gives_one_line(run, file):
    assert_one_line(run("backtest", file), "window")
    assert_one_line(invoke("backtest", file, "--url", "localhost"), "http://")


def heed_interrupts():
    """A shell starts a background job with SIGINT ignored, which the tests' children would inherit."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_a_key_and_an_interrupt_that_cancels_the_job(embedded, file):
    words = ("forecast", file, "--model", "historical", "--url", embedded.url)
    assert_one_line(invoke(*words), "--api-key")
    hold = Hold(embedded.folder, "hold-command")
    arguments = [*TAILCAST, *words, "--label", hold.label]
    variables = environment(api_key="key-of-alice")
    with subprocess.Popen(arguments, env=variables, cwd=ROOT, preexec_fn=heed_interrupts) as command:
        hold.holder()
        command.send_signal(signal.SIGINT)
        assert command.wait(60) == 130
    jobs = embedded.client("key-of-alice").get("/v1/forecasts", params={"label": hold.label}).json()["items"]
    assert [job["status"] for job in jobs] == ["cancelled"]


@pytest.fixture
def start(tmp_path):
    """The command with no server, where a configured database and folder must be left alone."""
    unused = {"data_dir": tmp_path / "data", "database_url": f"postgresql://127.0.0.1:{free_port()}/none"}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    streams["preexec_fn"] = heed_interrupts
    yield lambda *words, **more: subprocess.Popen(
        [*TAILCAST, *map(str, words)], env=environment(**unused, **more), cwd=tmp_path, **streams
    )
    assert not (tmp_path / "data").exists()


def test_from_a_file_to_a_report_with_no_server(start, file):
    command = start("backtest", file.name, "--window", 500, "--report", "out.html")
    shown, said = command.communicate(timeout=START_SECONDS)
    assert command.returncode == 0, said
    assert "199 forecasts" in shown
    assert "<html" in Path(file.parent, "out.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_it_compiles_only_what_it_needs_and_says_so_only_then(start, file, tmp_path):
    cache = tmp_path / "cache"
    words = ("forecast", file, "--model", "garch:normal")
    first, second = (start(*words, cache_dir=cache).communicate(timeout=START_SECONDS) for _ in range(2))
    assert first[0] == second[0] != ""
    assert (first[1].count("Compiling"), second[1]) == (1, "")
    compiled = " ".join(path.name for path in cache.rglob("*"))
    assert "volatility.garch" in compiled
    assert not any(name in compiled for name in ("egarch", "student", "multivariate"))


@pytest.mark.slow
@pytest.mark.skipif(loky.cpu_count() < 2, reason="needs two cores")
@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_its_processes_end_with_the_command(start, file, number, code):
    command = start("backtest", file, "--window", 300, "--horizon", 10, "--paths", 5_000_000)

    def workers():
        assert command.poll() is None, command.communicate()
        children = psutil.Process(command.pid).children(recursive=True)
        return children if sum(sum(child.cpu_times()[:2]) > 2 for child in children) >= 2 else None

    processes = until(workers, START_SECONDS)
    command.send_signal(number)
    assert "Traceback" not in command.communicate(timeout=60)[1]
    assert command.returncode == code
    until(lambda: all(map(is_gone, processes)), what="the processes to end")
