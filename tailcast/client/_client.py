"""One method for each thing that the service does."""

import json
import os
import re
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from datetime import date
from functools import partial
from typing import Any, Self
from urllib.parse import parse_qs, urlsplit

from tailcast.client._transport import Transport
from tailcast.interface.answers import (
    PREFIXES,
    Answer,
    Dataset,
    History,
    Job,
    Kind,
    Origin,
    PatchedDataset,
    Status,
    TailcastError,
    from_json,
    from_problem,
)
from tailcast.interface.bodies import File, content_of, data_body, encode
from tailcast.interface.calls import Calls

Progress = Callable[[Job], object]

_JSON = {"Content-Type": "application/json"}
#: Shorter than the idle time at which proxies usually cut a connection.
_POLL_SECONDS = 20.0
_PROGRESS_SECONDS = 0.5


class Client(Calls):
    """A connection to a Tailcast server. Threads can share it.

    `url` and `api_key` default to TAILCAST_URL (else http://127.0.0.1:8000) and TAILCAST_API_KEY.

    Besides the request's fields, the methods that make a job take `wait=False`, to return at once; `progress`,
    which is called with the job as it runs; and `idempotency_key`, for a retry that outlives this process.
    """

    def __init__(
        self, url: str | None = None, *, api_key: str | None = None, timeout: float = 60.0, retries: int = 5
    ) -> None:
        url = url or os.environ.get("TAILCAST_URL") or "http://127.0.0.1:8000"
        connect = partial(Transport, url, api_key or os.environ.get("TAILCAST_API_KEY"), timeout, retries)
        self._transport, self._origin = connect(), _Server(connect)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.close()

    def upload(self, file: File | None = None, *, name: str | None = None, **options: Any) -> Dataset:
        """Stores a file (a path, bytes or a binary stream) with its options; or `returns` or `prices`.

        `name` points to it from now on, and works wherever its id does.
        """
        return self._answer(
            Dataset, self._send_data("POST", "/v1/datasets", file, options, {"name": name}, {})
        )

    def patch(
        self,
        dataset: Dataset | str,
        file: File | None = None,
        *,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> PatchedDataset:
        """Adds or corrects values, given as to `upload`, in a new version. A dataset's name moves to it."""
        path = _path(dataset if isinstance(dataset, str) else dataset.name or dataset.id)
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        return self._answer(PatchedDataset, self._send_data("PATCH", path, file, options, {}, headers))

    def history(
        self, label: str, *, group: str | Sequence[str | None] = (), start: Any = None, end: Any = None
    ) -> History:
        """The runs with this label, date by date: of the whole, or of the group with this path."""
        query = {"label": label, "group": [step or "" for step in _as_path(group)]}
        query |= json.loads(encode({"start": start, "end": end}))
        return self._answer(History, self._transport.json("GET", "/v1/history", params=query))

    def add_actual_pnl(self, label: str, pnl: Any, *, group: str | Sequence[str | None] = ()) -> None:
        """`pnl` is a mapping or a pandas Series of gains by date. None or NaN removes what was sent before."""
        entries = [
            {
                "date": day,
                "group": _as_path(group),
                "pnl": None if gain is None or gain != gain else float(gain),
            }
            for day, gain in pnl.items()
        ]
        body = encode({"actual_pnl": entries})
        self._transport.send("PATCH", "/v1/history", params={"label": label}, headers=_JSON, content=body)

    def delete_history(self, label: str) -> None:
        self._transport.send("DELETE", "/v1/history", params={"label": label})

    def job(self, job: Job | str) -> Job:
        """The job as it stands now, whatever its status."""
        return self._answer(Job, self._transport.json("GET", _path(job)))

    def wait(self, job: Job | str, *, timeout: float | None = None, progress: Progress | None = None) -> Job:
        """The job once it has succeeded. Raises TailcastError if it cannot. A timeout leaves it running."""
        deadline = float("inf") if timeout is None else time.monotonic() + timeout
        while True:
            asked = time.monotonic()
            seconds = max(min(_PROGRESS_SECONDS if progress else _POLL_SECONDS, deadline - asked), 0.0)
            try:
                job = self._answer(
                    Job, self._transport.json("GET", _path(job), params={"wait": round(seconds, 3)})
                )
            except TailcastError as error:
                error.job_id = _id(job)
                raise
            if progress:
                progress(job)
            if job.status == "succeeded":
                return job
            if job.error:
                raise from_problem(job.error, job.id)
            if job.status == "cancelled":
                raise TailcastError("job_cancelled", "The job was cancelled before it ended.", 409, job.id)
            if time.monotonic() >= deadline:
                raise TimeoutError(f"{job.id} is still {job.status} after {timeout} s.")
            # A server that is shutting down answers at once.
            time.sleep(max(asked + min(seconds, _PROGRESS_SECONDS) - time.monotonic(), 0.0))

    def cancel(self, job: Job | str) -> Job:
        """Stops a job, unless it has ended."""
        return self._answer(Job, self._transport.json("POST", f"{_path(job)}/cancel"))

    def delete(self, item: Job | Dataset | str) -> None:
        self._transport.send("DELETE", _path(item))

    def series(self, item: Job | Dataset | str) -> dict[str, Any]:
        """The values for each date of a fit, backtest, evaluation or dataset."""
        return self._transport.json("GET", f"{_path(item)}/series")

    def report(self, job: Job | str) -> str:
        """A self-contained HTML page."""
        return self._transport.send("GET", f"{_path(job)}/report").text

    def jobs(
        self,
        kind: Kind,
        *,
        status: Status | None = None,
        label: str | None = None,
        start: date | str | None = None,
        end: date | str | None = None,
    ) -> Iterator[Job]:
        """Newest first, without results. `start` and `end` are the first and last day, in UTC, of their making."""
        if kind not in PREFIXES.values():
            raise ValueError(f"The kind is one of {', '.join(PREFIXES.values())}.")
        days = {"start": _day(start), "end": _day(end)}
        items = self._items(f"/v1/{kind}s", status=status, label=label, **days)
        return (self._answer(Job, item) for item in items)

    def dataset(self, dataset_id: str) -> Dataset:
        return self._answer(Dataset, self._transport.json("GET", _path(dataset_id)))

    def datasets(self) -> Iterator[Dataset]:
        """Newest first."""
        return (self._answer(Dataset, item) for item in self._items("/v1/datasets"))

    def models(self) -> dict[str, Any]:
        """The catalogue of model types, volatilities and distributions."""
        return self._transport.json("GET", "/v1/models")

    def _submit(self, kind: Kind, body: dict[str, Any]) -> Job:
        wait, progress = body.pop("wait", True), body.pop("progress", None)
        if not isinstance(wait, bool):
            raise TypeError("`wait` is True or False. For a time limit, use wait(job, timeout=...).")
        answer = self._transport.json(
            "POST",
            f"/v1/{kind}s",
            params={"wait": _POLL_SECONDS if wait and not progress else 0},
            headers={**_JSON, "Idempotency-Key": body.pop("idempotency_key", None) or uuid.uuid4().hex},
            content=encode(body),
        )
        job = self._answer(Job, answer)
        return self.wait(job, progress=progress) if wait and (progress or job.status != "succeeded") else job

    def _send_data(
        self,
        method: str,
        path: str,
        file: File | None,
        options: dict[str, Any],
        params: dict[str, Any],
        headers: dict[str, str],
    ) -> Any:
        if file is None:
            content, headers = encode(data_body(None, options)), headers | _JSON
        else:
            content, params = content_of(file), params | options
            headers = headers | {"Content-Type": "application/octet-stream"}
        return self._transport.json(method, path, content=content, params=params, headers=headers)

    def _what_if(self, run: Job | str, body: dict[str, Any]) -> dict[str, Any]:
        if not (path := _path(run)).startswith("/v1/runs/"):
            raise ValueError(f"{_id(run)!r} is not the id of a run.")
        return self._transport.json("POST", f"{path}/what-if", headers=_JSON, content=encode(body))

    def _read_positions(self, content: bytes, options: dict[str, Any]) -> list[dict[str, Any]]:
        headers = {"Content-Type": "application/octet-stream"}
        answer = self._transport.json(
            "POST", "/v1/positions", headers=headers, params=options, content=content
        )
        return answer["positions"]

    def _answer(self, kind: type[Answer], answer: dict[str, Any]) -> Answer:
        return from_json(kind, answer, self._origin)

    def _items(self, path: str, **filters: Any) -> Iterator[dict[str, Any]]:
        cursor = None
        while True:
            page = self._transport.json("GET", path, params={**filters, "cursor": cursor})
            yield from page["items"]
            if (cursor := page["next_cursor"]) is None:
                return


class _Server(Origin):
    """It connects anew each time, so that a result outlasts the client that gave it."""

    def __init__(self, connect: Callable[[], Transport]) -> None:
        self._connect = connect

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled result must not carry the API key."""
        return Origin, ()

    def report(self, job: Job) -> str:
        with closing(self._connect()) as transport:
            return transport.send("GET", f"{_path(job)}/report").text

    def csv(self, job: Job, name: str) -> str:
        with closing(self._connect()) as transport:
            return transport.send("GET", f"{_path(job)}/{name}", params={"format": "csv"}).text

    def follow(self, history: History, link: str, **parameters: str) -> str:
        # The link has the server's root path, which our URL has too.
        query = parse_qs(urlsplit(history.links[link]).query, keep_blank_values=True)
        with closing(self._connect()) as transport:
            return transport.send("GET", f"/v1/history/{link}", params=query | parameters).text

    def values(self, dataset: Dataset) -> dict[str, Any]:
        with closing(self._connect()) as transport:
            return transport.json("GET", f"{_path(dataset)}/series")


def _day(day: date | str | None) -> str | None:
    return f"{day:%Y-%m-%d}" if isinstance(day, date) else day


def _as_path(group: str | Sequence[str | None]) -> list[str | None]:
    return [group] if isinstance(group, str) else list(group)


def _id(item: Job | Dataset | str) -> str:
    return item if isinstance(item, str) else item.id


def _path(item: Job | Dataset | str) -> str:
    """A job's id starts with its kind. Anything else is a dataset's id or name."""
    id = _id(item)
    if not re.fullmatch(r"\w[\w.-]*", id, re.ASCII):
        raise ValueError(f"{id!r} is not the id of a job or a dataset.")
    prefix = id.partition("_")[0] if re.fullmatch("[a-z]+_[0-9a-f]{24}", id) else ""
    return f"/v1/{PREFIXES.get(prefix, 'dataset')}s/{id}"
