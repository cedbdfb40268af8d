import dataclasses
import io
import pickle
import sys
from typing import get_args

import pytest

import tailcast
from tailcast.client import Client, TailcastError
from tailcast.interface import answers, bodies, frames, progress
from tailcast.operations.registry import KINDS, operations
from tailcast.series.example import example_table
from tailcast.volatility import VOLATILITIES

ODD = "<b>[red]$x$\u202e"


def test_what_it_lists_is_what_the_library_has():
    assert {each.prefix: each.kind for each in operations()} == answers.PREFIXES
    assert set(get_args(answers.Kind)) == set(KINDS) == set(frames.TABLES)
    assert {each.kind: list(each.extracts) for each in operations() if each.extracts} == frames.EXTRACTS
    assert set(bodies._VOLATILITIES) <= {*VOLATILITIES, "two_speed"}


def test_a_model_is_named_as_on_the_command_line():
    named = bodies.with_data(None, {"models": ["garch:student", "ewma", {"name": "a", "model": "auto"}]})[
        "models"
    ]
    wanted = [{"volatility": "garch", "distribution": "student"}, {"volatility": "ewma"}, {"type": "auto"}]
    assert [each["model"] for each in named] == wanted


def test_a_result_shows_its_figures_and_users_text_stays_text():
    returns = dict(zip((ODD, "B"), example_table().matrix[:500].T, strict=False))
    job = tailcast.forecast(returns=returns, return_type="simple", model="dcc", contributions=True)
    risk = job.result["risk"][0]
    assert f"{risk['var']:.3%}" in str(job)
    assert r"<b>[red]$x$\u202e" in str(job)
    assert f"<td>{risk['es']:.3%}</td>" in job._repr_html_()
    assert r"&lt;b&gt;[red]$x$\u202e" in job._repr_html_()
    assert job.to_frame()["var"][0] == risk["var"]
    assert job.to_frame("contributions")["es"][:2].sum() == pytest.approx(risk["es"])
    with pytest.raises(ValueError, match="'risk', 'contributions'"):
        job.to_frame("series")


def test_without_pandas_only_frames_are_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    job = tailcast.forecast("sample", model="historical")
    assert "VaR" in str(job)
    with pytest.raises(ImportError, match="pip install pandas"):
        job.to_frame()


def test_a_servers_result_outlasts_its_client_and_pickles_without_the_key(embedded, tmp_path):
    with Client(embedded.url, api_key="key-of-alice") as client:
        job = client.fit("sample", model="historical")
        listed = next(client.jobs("fit"))
    assert job.report(tmp_path / "fit.html") == (tmp_path / "fit.html").read_text(encoding="utf-8")
    assert job.to_frame("series").index.name == "date"
    assert b"key-of-alice" not in pickle.dumps(job)
    assert pickle.loads(pickle.dumps(job)) == job
    for copy in (pickle.loads(pickle.dumps(job)), dataclasses.replace(job)):
        with pytest.raises(TailcastError, match="Get it again"):
            copy.report()
    assert "succeeded" in str(listed)
    with pytest.raises(TailcastError, match="no_result"):
        listed.to_frame()


@pytest.mark.parametrize(
    ("terminal", "wanted", "bar"), [(True, True, True), (True, False, False), (False, True, False)]
)
def test_long_work_shows_a_bar_at_a_terminal_only(monkeypatch, terminal, wanted, bar):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda _: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.0)
    monkeypatch.setattr(progress._Bar, "pause", 0.0)
    tailcast.backtest("sample", model="historical", window=2000, progress=wanted)
    assert ("Backtest" in stream.getvalue() and "%" in stream.getvalue()) if bar else not stream.getvalue()
