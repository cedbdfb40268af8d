import json

import pytest
from typer.testing import CliRunner

from tailcast_cli import app
from tests.tailcast.books.helpers import FIRM, INSTRUMENTS, prices, run

POSITIONS = """instrument,quantity,sensitivity,desk
SAP,900,,equities
UST,,-25000,macro
"""


@pytest.fixture
def invoke(tmp_path):
    prices().to_csv(tmp_path / "prices.csv", index_label="date")
    (tmp_path / "positions.csv").write_text(POSITIONS)
    (tmp_path / "instruments.json").write_text(json.dumps(INSTRUMENTS))
    common = ["run", tmp_path / "prices.csv", "--values", "prices", "--positions", tmp_path / "positions.csv"]
    common += ["--instruments", tmp_path / "instruments.json", "--group-by", "desk"]
    return lambda *words: CliRunner().invoke(app, list(map(str, [*common, *words])), catch_exceptions=False)


def test_it_is_the_librarys_run_with_a_server_and_without(invoke, api, tmp_path):
    tests = [{"name": "fall", "shocks": {"EUR": -0.1}}]
    expected = run([FIRM[1], FIRM[6]], group_by=["desk"], stress=tests, levels=[0.99], nav=1e6).result
    words = ["--stress", json.dumps(tests), "--level", 0.99, "--nav", 1e6]
    for where in ([], ["--url", api.base_url]):
        groups = json.loads(invoke(*words, *where, "--json").stdout)["result"]["groups"]
        assert [group["risk"] for group in groups] == [
            [pytest.approx(g["risk"][0])] for g in expected["groups"]
        ]
    printed = invoke(*words, "--contributions", "--report", tmp_path / "run.html").stdout
    assert f"{expected['groups'][2]['risk'][0]['var']:,.0f}" in printed
    assert f"{expected['groups'][0]['stress']['fall']:,.0f}" in printed
    assert "Risk by group" in (tmp_path / "run.html").read_text()


def test_a_bad_position_gives_one_line_and_no_report_replaces_the_file(invoke, tmp_path):
    assert invoke("--report", tmp_path / "positions.csv").exit_code == 2
    (tmp_path / "positions.csv").write_text(POSITIONS + "GE,1,2,x\n")
    result = invoke()
    assert result.exit_code == 1
    assert result.stderr.splitlines()[-1].startswith(
        "Error: The position in row 4: has quantity and sensitivity"
    )
