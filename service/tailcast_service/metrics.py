"""Prometheus metrics: this process's requests, and the whole deployment's jobs from the database."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from tailcast.operations.registry import KINDS
from tailcast_store import counters, tasks
from tailcast_store.database import AnyRow, Database, Unavailable
from tailcast_store.tables import LANES

_METHODS = ("GET", "POST", "DELETE", "HEAD")
_OUTCOMES = ("succeeded", "failed", "cancelled")
_LATENCY_BUCKETS = (0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30, 120)


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        self._latency = Histogram(
            "tailcast_http_request_seconds",
            "Time to answer a request, waiting for its job included.",
            ["method", "route", "status"],
            buckets=_LATENCY_BUCKETS,
            registry=self._registry,
        )

    def observe(self, method: str, route: str | None, status: int, seconds: float) -> None:
        # Labels never hold what a caller chose, or there would be no end to them.
        self._latency.labels(method if method in _METHODS else "other", route or "other", status).observe(
            seconds
        )

    def render(self, database: Database) -> bytes:
        return generate_latest(self._registry) + generate_latest(_Jobs(database))


class _Jobs(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[Metric]:
        up = GaugeMetricFamily("tailcast_database_up", "1 if the database answered this scrape.")
        try:
            with self._database.read() as connection:
                backlog, totals = tasks.backlog(connection), counters.totals(connection)
        except Unavailable:
            up.add_metric([], 0)
            yield up
            return
        up.add_metric([], 1)
        yield from (up, *_queues(backlog), *_events(totals), _job_time(totals))


def _queues(backlog: Sequence[AnyRow]) -> Iterator[Metric]:
    by_lane = {row.lane: row for row in backlog}
    for name, column, meaning in (
        ("tailcast_queue_depth", "waiting", "Tasks waiting for a process."),
        ("tailcast_queue_age_seconds", "age", "Age of the oldest waiting task."),
        ("tailcast_running_tasks", "running", "Tasks under a lease."),
    ):
        gauge = GaugeMetricFamily(name, meaning, labels=["lane"])
        for lane in LANES:
            gauge.add_metric([lane], getattr(by_lane.get(lane), column, None) or 0)
        yield gauge


def _events(totals: Sequence[AnyRow]) -> Iterator[Metric]:
    counts: Counter[tuple[str, str]] = Counter()
    for row in totals:
        counts[row.kind, row.event] += int(row.total)
    ended = CounterMetricFamily("tailcast_jobs", "Jobs that have ended.", labels=["kind", "status"])
    for key in itertools.product(KINDS, _OUTCOMES):
        ended.add_metric(key, counts[key])
    yield ended
    for name, event, meaning in (
        ("tailcast_retries", "retry", "Tasks queued again after their lease expired."),
        ("tailcast_failed_fits", "failed_fit", "Estimates that failed, a backtest's refits included."),
    ):
        counter = CounterMetricFamily(name, meaning, labels=["kind"])
        for kind in KINDS:
            counter.add_metric([kind], counts[kind, event])
        yield counter


def _job_time(totals: Sequence[AnyRow]) -> Metric:
    meaning = "Computing time of jobs that succeeded or failed, summed over their tasks."
    histogram = HistogramMetricFamily("tailcast_job_seconds", meaning, labels=["kind"])
    bounds = [*map(str, counters.BUCKETS), "+Inf"]
    for kind in KINDS:
        rows = [row for row in totals if row.kind == kind and row.event in ("succeeded", "failed")]
        below = [sum(int(row.total) for row in rows if row.bucket <= index) for index in range(len(bounds))]
        histogram.add_metric([kind], list(zip(bounds, below, strict=True)), sum(row.seconds for row in rows))
    return histogram
