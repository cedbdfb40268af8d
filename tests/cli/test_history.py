import json
import subprocess

import pandas as pd

from tailcast.client import Client
from tests.servers import TAILCAST, environment
from tests.service.helpers import unique


def test_the_client_and_the_command_line_give_the_servers_history(plain, api, tmp_path):
    label, days = unique("a&b=c"), ["2020-03-02", "2020-03-03", "2020-03-04"]
    positions = [{"instrument": "EQUITY", "value": 1e6, "tags": {"desk": "a/b"}}]
    with Client(plain.url) as client:
        for day in days:
            client.run("sample", end=day, positions=positions, group_by=["desk"], label=label)
        client.add_actual_pnl(label, pd.Series([-1e6, 5.0], pd.to_datetime(days[1:])), group="a/b")
        history = client.history(label, group="a/b", start=pd.Timestamp(days[1]))
        served = api.get("/v1/history", params={"label": label, "group": "a/b"}).json()
        frame = history.to_frame()
        assert frame["pnl"].tolist() == served["pnl"]
        assert frame["actual_hit_0.99"].tolist() == [True, False, pd.NA]
        assert history.tests(pnl="actual")["forecasts"] == 2

        command = [*TAILCAST, "history", label, "--group", "a/b", "--url", plain.url]
        shown = subprocess.check_output(
            [*command, "--report", tmp_path / "a.html"], env=environment(), text=True
        )
        assert "Exceptions at 99% in the last 3 days: 1" in shown
        assert "-1,000,000" in shown
        assert "<svg" in (tmp_path / "a.html").read_text(encoding="utf-8")
        assert json.loads(subprocess.check_output([*command, "--json"], env=environment())) == served

        client.delete_history(label)
        failed = subprocess.run(command, env=environment(), capture_output=True, text=True)
        assert (failed.returncode, failed.stderr[:26]) == (1, "Error: You have no history")
