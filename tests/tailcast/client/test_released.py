"""The client of release 0.1.0, exactly as it was released, against today's server."""

import json
import subprocess
import sys
import tarfile

import tailcast
from tests.reference import ROOT

EVERY_METHOD = """
import json, sys
import tailcast.client
from tailcast.client import Client, TailcastError

assert tailcast.client.__file__.startswith(sys.path[0])
client = Client(sys.argv[1])
assert "garch" in json.dumps(client.models())
returns = client.series("sample")["columns"]["EQUITY"][:600]
dataset = client.upload(("Return\\n" + "\\n".join(map(repr, returns))).encode())
assert client.dataset(dataset.id).rows == 600 and dataset.id in [each.id for each in client.datasets()]
fit = client.fit(dataset, label="released-client")
forecast = client.forecast(fit_id=fit, returns=[-0.03])
ours = client.wait(client.backtest(dataset, model="historical", window=500, levels=[0.95], wait=False))
own = client.evaluate(returns[500:], [{"level": 0.95, "var": [0.02] * 100}])
ranked = client.compare(backtest_ids=[ours, own], losses=["tick"])
assert len(ranked.result["rankings"][0]["models"]) == 2 and len(client.series(ours)["realized"]) == 100
assert client.cancel(forecast) == client.job(forecast.id) == forecast and "<html" in client.report(forecast)
assert next(client.jobs("fit", label="released-client")).id == fit.id
try:
    client.delete(fit)
except TailcastError as error:
    client.delete(forecast), client.delete(fit)
    print(json.dumps({"code": error.code, "returns": returns, "risk": forecast.result["risk"]}))
"""


def test_every_method_works(api, tmp_path):
    with tarfile.open(ROOT / "tests" / "service" / "released" / "client-0.1.0.tar.gz") as released:
        released.extractall(tmp_path, filter="data")
    (tmp_path / "script.py").write_text(EVERY_METHOD)
    done = subprocess.run(
        [sys.executable, tmp_path / "script.py", str(api.base_url)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    today = tailcast.forecast(fit_id=tailcast.fit(returns=seen["returns"]), returns=[-0.03])
    assert (seen["code"], seen["risk"]) == ("in_use", today.result["risk"])
