import json
import signal
import subprocess
from pathlib import Path

import numpy as np
import psutil
import pytest
from typer.testing import CliRunner

from tailcast_cli import analysis_server, app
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


@pytest.fixture
def no_server(monkeypatch):
    monkeypatch.setattr(analysis_server, "private_server", lambda: pytest.fail("a server was started"))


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


def test_a_bad_file_gives_one_line_before_any_server_starts(run, tmp_path, no_server):
    (tmp_path / "bad.csv").write_text("Date,Close\n01/02/2024,1.5\n01/03/2024,2.5\n")
    for command in (invoke, run):
        assert_one_line(command("backtest", tmp_path / "bad.csv"), "bad.csv", "row 2", "--date-format dmy")
        assert_one_line(command("forecast", tmp_path / "absent.csv", "--json"), "Cannot read")


def test_a_bad_option_does_not_wait_for_the_first_start(file, no_server, monkeypatch):
    monkeypatch.setattr(analysis_server, "must_compile", lambda: True)
    assert_one_line(invoke("forecast", file, "--level", 99), "0.99")
    assert_one_line(invoke("forecast", file, "--sheet", ""), "--sheet")
    assert_one_line(invoke("forecast", file, "--report", file), "overwrite")
    assert_one_line(invoke("forecast", file, "--report", file.parent / "no" / "a.html"), "Cannot write")


@pytest.mark.parametrize(
    "words",
    [("--model", "garhc"), ("--model", "{bad"), ("--weights", "0.5"), ("--level", "x"), ("--value", "nan")],
)
def test_options_that_cannot_be_parsed(file, no_server, words):
    result = invoke("forecast", file, *words)
    assert (result.exit_code, words[0] in result.stderr) == (2, True)


def test_the_servers_refusal_gives_one_line(run, file):
    assert_one_line(run("backtest", file), "window")
    assert_one_line(invoke("backtest", file, "--url", "localhost"), "http://")


def test_a_key_and_an_interrupt_that_cancels_the_job(embedded, file):
    words = ("forecast", file, "--model", "historical", "--url", embedded.url)
    assert_one_line(invoke(*words), "--api-key")
    hold = Hold(embedded.folder, "hold-command")
    arguments = [*TAILCAST, *words, "--label", hold.label]
    with subprocess.Popen(arguments, env=environment(api_key="key-of-alice"), cwd=ROOT) as command:
        hold.holder()
        command.send_signal(signal.SIGINT)
        assert command.wait(60) == 130
    jobs = embedded.client("key-of-alice").get("/v1/forecasts", params={"label": hold.label}).json()["items"]
    assert [job["status"] for job in jobs] == ["cancelled"]


@pytest.fixture
def start(tmp_path):
    """The command with no server, where a configured database and folder must be left alone."""
    (tmp_path / "scratch").mkdir()
    unused = {"data_dir": tmp_path / "data", "database_url": f"postgresql://127.0.0.1:{free_port()}/none"}
    variables = environment(**unused) | {"TMPDIR": str(tmp_path / "scratch"), "PYTHONPATH": str(ROOT)}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    yield lambda *words: subprocess.Popen(
        [*TAILCAST, *map(str, words)], env=variables, cwd=tmp_path, **streams
    )
    until(lambda: not any((tmp_path / "scratch").iterdir()), what="the server's folder to go")
    assert not (tmp_path / "data").exists()


def family(command, count):
    def found():
        assert command.poll() is None, command.communicate()
        children = psutil.Process(command.pid).children(recursive=True)
        return children if len(children) >= count else None

    return until(found, START_SECONDS)


def test_from_a_file_to_a_report_with_no_server(start, file):
    command = start("backtest", file.name, "--window", 500, "--report", "out.html")
    processes = family(command, 4)
    shown, said = command.communicate(timeout=START_SECONDS)
    assert command.returncode == 0, said
    assert "199 forecasts" in shown
    assert "<html" in Path(file.parent, "out.html").read_text(encoding="utf-8")
    until(lambda: all(map(is_gone, processes)), what="the server to end")


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_the_private_server_ends_with_the_command(start, file, number, code):
    command = start("backtest", file, "--window", 500)
    processes = family(command, 1)
    command.send_signal(number)
    assert "Traceback" not in command.communicate(timeout=60)[1]
    assert command.returncode == code
    until(lambda: all(map(is_gone, processes)), what="the server to end")
