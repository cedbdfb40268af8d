"""The functions that `import tailcast` offers."""

import csv
import io
import json
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import orjson

from tailcast import __version__
from tailcast.errors import InputError
from tailcast.interface import progress
from tailcast.interface.answers import Dataset, Job, Kind, Origin, from_json, from_problem
from tailcast.interface.bodies import File, content_of, data_body, encode
from tailcast.interface.calls import Calls
from tailcast.local.cores import ONE_THREAD
from tailcast.local.memory import Kept, KeptJob, KeptTable, Memory
from tailcast.local.running import Run
from tailcast.numerics.compiled import on_compile
from tailcast.operations import datasets
from tailcast.operations.drafts import Draft
from tailcast.operations.problems import Refusal, input_problem
from tailcast.operations.registry import operation
from tailcast.operations.validation import validate, whole_number
from tailcast.specs.files import FileOptions
from tailcast.specs.limits import Limits
from tailcast.specs.runs import PositionFileOptions, WhatIfRequest


class Local(Calls):
    """Besides the request's fields, a call takes `cores`, and `progress`: a function of the job, or False."""

    def __init__(self, *, log: bool = False) -> None:
        self._log = log

    def read(self, file: File | None = None, **options: Any) -> Dataset:
        """Reads a file (a path, bytes or a binary stream) with its options; or `returns` or `prices`."""
        with self._calling("Reading"):
            if file is None:
                reading = datasets.read_inline(_as_sent(data_body(None, options)), _limits())
            else:
                if isinstance(options.get("columns"), str):
                    options["columns"] = [options["columns"]]
                given = {name: value for name, value in _as_sent(options).items() if value is not None}
                if isinstance(given.get("sheet"), int):
                    given["sheet"] = str(given["sheet"])
                reading = datasets.read_file(content_of(file), validate(FileOptions, given), _limits())
            memory = Memory()
            id = memory.keep(reading.table)
            described = datasets.describe(reading.table, reading.notes, reading.warnings)
        answer = {"id": id, "created_at": _moment(datetime.now(UTC)), **orjson.loads(orjson.dumps(described))}
        return from_json(Dataset, answer, _InMemory(memory.held[id]))

    def load(self, path: str | os.PathLike[str]) -> Job:
        """A fit that `fit.save(path)` wrote. Pass it to `forecast` as `fit_id`, with the data since."""
        from tailcast.local import saving

        with self._calling("Loading"):
            return _answer(saving.load(Path(path), Memory()))

    def _submit(self, kind: Kind, body: dict[str, Any]) -> Job:
        cores, watcher = body.pop("cores", None), body.pop("progress", True)
        if cores is not None and (type(cores) is not int or cores < 1):
            raise ValueError("`cores` is a whole number from 1, or None for as many as the work repays.")
        if not isinstance(watcher, bool) and not callable(watcher):
            raise TypeError("`progress` is a function that takes the job, or False for no bar.")
        # There is no queue to wait in, and no answer to lose.
        body.pop("wait", None), body.pop("idempotency_key", None)
        with self._calling(kind.capitalize(), quiet=watcher is not True) as shown:
            memory, request = Memory(), validate(operation(kind).request, _as_sent(body))
            draft = operation(kind).plan(request, memory, _limits())
            advance = _telling(watcher, draft) if callable(watcher) else shown.advance
            job = _answer(Run(draft, memory, advance).finish(cores, shown.compiling))
        if callable(watcher):
            watcher(job)
        if job.error:
            raise from_problem(job.error)
        return job

    def _what_if(self, run: Job | str, body: dict[str, Any]) -> dict[str, Any]:
        from tailcast.operations.run import what_if

        with self._calling("What-if"):
            request = validate(WhatIfRequest, _as_sent(body))
            return what_if(Memory(), run if isinstance(run, str) else run.id, request, _limits()).model_dump()

    def _read_positions(self, content: bytes, options: dict[str, Any]) -> list[dict[str, Any]]:
        with _computing():
            given = {name: str(value) for name, value in options.items() if value is not None}
            found = datasets.read_position_file(content, validate(PositionFileOptions, given), _limits())
        return found.model_dump()["positions"]

    @contextmanager
    def _calling(self, title: str, *, quiet: bool = False) -> Iterator[progress.Progress]:
        shown = progress.Progress(title) if quiet else progress.shown(title, log=self._log)
        with closing(shown), on_compile(shown.compiling), _computing():
            yield shown


@dataclass(frozen=True)
class _InMemory(Origin):
    kept: Kept

    def report(self, job: Job) -> str:
        with _computing():
            return operation(job.kind).page(Memory(), job.id)

    def csv(self, job: Job, name: str) -> str:
        extract, text = operation(job.kind).extracts[name], io.StringIO()
        with _computing():
            titles, columns = zip(*extract.columns(extract.load(Memory(), job.id)), strict=True)
        csv.writer(text).writerows([titles, *zip(*columns, strict=True)])
        return text.getvalue()

    def values(self, dataset: Dataset) -> dict[str, Any]:
        assert isinstance(self.kept, KeptTable)
        return datasets.values(self.kept.table)

    def save(self, job: Job, path: Path) -> None:
        from tailcast.local import saving

        fit = Memory().find(job.result.get("fit_id") or job.id)
        if fit is None or fit.kind != "fit":
            raise TypeError(f"Only a fit can be saved, and this {job.kind} has none. `result` is plain JSON.")
        if job.request.get("fit_id"):
            raise TypeError("This forecast continues a fit. Save that fit, and send all the data since it.")
        saving.save(fit, path)


@contextmanager
def _computing() -> Iterator[None]:
    """As a server would: on one thread, and with its refusals as the client raises them."""
    try:
        with ONE_THREAD:
            yield
    except InputError as error:
        raise from_problem(input_problem(error)) from None
    except Refusal as refusal:
        raise from_problem(refusal.problem) from refusal.__cause__


def _limits() -> Limits:
    """A server's limits guard against a slip here too, and the same variables raise them."""
    given = {name.upper(): text for name, text in os.environ.items() if text}
    variables = {name: f"TAILCAST_{name.upper()}" for name in Limits.model_fields}
    try:
        return validate(Limits, {name: given[each] for name, each in variables.items() if each in given})
    except Refusal as refusal:
        fault = refusal.problem["errors"][0]
        name = fault["loc"][0]
        raise InputError("invalid_request", fault["message"].replace(name, variables[name], 1)) from None


def _as_sent(body: dict[str, Any]) -> dict[str, Any]:
    """Through JSON, so that every argument means here what it means to a server."""
    return json.loads(encode(body), parse_int=whole_number)


def _telling(watcher: Callable[[Job], object], draft: Draft) -> Callable[[float], object]:
    began = _moment(datetime.now(UTC))
    known = {"id": draft.id, "kind": draft.kind, "label": draft.label, "format_version": draft.format_version}
    running = {**known, "status": "running", "created_at": began, "started_at": began, "finished_at": None}
    running |= {"version": __version__, "request": orjson.loads(draft.request)}
    return lambda share: watcher(from_json(Job, {**running, "progress": round(share, 4)}))


def _answer(job: KeptJob) -> Job:
    answer = {
        **{name: vars(job)[name] for name in ("id", "kind", "label", "version", "format_version")},
        **{name: orjson.loads(vars(job)[name] or "null") for name in ("request", "error")},
        "result": job.result and orjson.loads(operation(job.kind).whole(job.result, Memory())),
        **dict.fromkeys(("created_at", "started_at"), _moment(job.created_at)),
        "finished_at": _moment(job.finished_at),
        "status": job.status,
        "progress": float(job.status == "succeeded"),
    }
    return from_json(Job, answer, _InMemory(job))


def _moment(time: datetime) -> str:
    return time.isoformat().replace("+00:00", "Z")


_LOCAL = Local()
fit, forecast, backtest = _LOCAL.fit, _LOCAL.forecast, _LOCAL.backtest
run, what_if = _LOCAL.run, _LOCAL.what_if
evaluate, compare, read, load = _LOCAL.evaluate, _LOCAL.compare, _LOCAL.read, _LOCAL.load
