"""A forecast through HTTP, Celery and Postgres against arch in-process, and where its time goes."""

import http.client
import itertools
import json
import statistics
import time
from datetime import datetime

import numpy as np
from arch import arch_model

from benchmarks.timing import interleave, table
from tests.reference import arch_sp500
from tests.servers import production, until

JOBS = 300
RETURNS = arch_sp500()[-2500:]


def with_arch():
    """The same work: a fit with standard errors, then VaR and ES at two levels."""
    model = arch_model(RETURNS, o=1, dist="skewt")
    # Its recursion starts where ours does, so that the two likelihoods can be compared.
    fit = model.fit(disp="off", backcast=RETURNS.var())
    ahead, shape, tails = fit.forecast(), fit.params.to_numpy()[-2:], np.array([0.025, 0.01])
    quantiles = model.distribution.ppf(tails, shape)
    tail_means = np.array([model.distribution.partial_moment(1, q, shape) for q in quantiles]) / tails
    risk = -(ahead.mean.iloc[-1, 0] + np.sqrt(ahead.variance.iloc[-1, 0]) * np.array([quantiles, tail_means]))
    return fit.loglikelihood, fit.std_err, risk


class Caller:
    """On the standard library's client, so that the time is the service's."""

    def __init__(self, deployment):
        self._connection = http.client.HTTPConnection(deployment.url.removeprefix("http://"))
        self._rest, self._calls = json.dumps(RETURNS[1:].tolist())[1:], itertools.count()

    def post(self, body):
        self._connection.request("POST", "/v1/forecasts", body, {"Content-Type": "application/json"})
        answer = self._connection.getresponse()
        job = json.loads(answer.read())
        assert answer.status == 201, job
        return job

    def fit_and_forecast(self):
        # Data that the service has never seen, so that it is stored and read each time.
        first = RETURNS[0] + 1e-12 * next(self._calls)
        return self.post(f'{{"data": {{"unit": "percent", "returns": [{first}, {self._rest}}}}}')


def stages(deployment, seconds_by_job):
    """Mean milliseconds in each stage, from the logs. Answering is what is left of the caller's time."""

    def logged(process, message):
        lines = {line["job_id"]: line for line in process.lines() if line["message"] == message}
        return seconds_by_job.keys() <= lines.keys() and [lines[id] for id in seconds_by_job]

    def mean(lines, name):
        return statistics.fmean(line[name] for line in lines)

    accepted = logged(deployment.api, "Job accepted")
    ended = until(lambda: logged(deployment.workers[0], "Job ended"))
    in_worker = statistics.fmean(
        1000 * (datetime.fromisoformat(last["time"]) - datetime.fromisoformat(first["time"])).total_seconds()
        for first, last in zip(accepted, ended, strict=True)
    )
    found = {
        "parsing and checking": mean(accepted, "parse_ms") + mean(accepted, "check_ms"),
        "storing the job and data": mean(accepted, "store_ms"),
        "queueing and claiming": in_worker - mean(ended, "compute_ms") - mean(ended, "store_ms"),
        "computing (loading the data included)": mean(ended, "compute_ms"),
        "storing the fit and result": mean(ended, "store_ms"),
    }
    total = 1000 * statistics.fmean(seconds_by_job.values())
    return found | {"answering (HTTP both ways included)": total - sum(found.values()), "in all": total}


def cpu_seconds(process):
    return sum(sum(member.cpu_times()[:4]) for member in process.family())


def main():
    with production(concurrency=1) as deployment:
        caller = Caller(deployment)
        first = caller.fit_and_forecast()["result"]
        from_fit = json.dumps({"fit_id": first["fit_id"]})
        work = {"arch": with_arch, "fit": caller.fit_and_forecast, "stored": lambda: caller.post(from_fit)}
        seconds = interleave(work, rounds=41)
        ours = first["fit"]["log_likelihood"]
        cases = [
            ("arch, in-process (Hansen's skewed t)", "arch", "", with_arch()[0]),
            ("fit and forecast through HTTP", "fit", "under 0.5", ours),
            ("forecast from a stored fit", "stored", "under 0.125", ours),
        ]
        table(
            "GJR with skewed Student shocks on 2,500 returns",
            ["work", "median ms", "share of arch's time", "target", "log-likelihood"],
            [
                (name, 1000 * seconds[key], seconds[key] / seconds["arch"], aim, f"{fit:.2f}")
                for name, key, aim, fit in cases
            ],
        )

        servers = {"Postgres": deployment.postgres, "Redis": deployment.redis, "API": deployment.api}
        servers["worker"] = deployment.workers[0]
        before, seconds_by_job = {name: cpu_seconds(server) for name, server in servers.items()}, {}
        for _ in range(JOBS):
            began = time.perf_counter()
            job = caller.fit_and_forecast()
            seconds_by_job[job["id"]] = time.perf_counter() - began
        cost = {name: (cpu_seconds(server) - before[name]) / JOBS for name, server in servers.items()}
        table(
            f"One fit and forecast, mean of {JOBS}",
            ["stage", "ms"],
            stages(deployment, seconds_by_job).items(),
        )
        table(
            "Processor time for each such job",
            ["process", "ms", "busy workers that one of its cores could feed"],
            [(name, 1000 * used, cost["worker"] / max(used, 1e-6)) for name, used in cost.items()],
        )


if __name__ == "__main__":
    main()
