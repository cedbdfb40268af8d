"""What a route is given: the running service, and who is calling."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Request

from tailcast_store.database import Database
from tailcast_store.settings import Settings
from tailcast_worker.bus import Bus
from tailcast_worker.inputs import Inputs, Stored


class Waiters:
    """The requests that are waiting for jobs to end. Use it on the event loop only."""

    def __init__(self) -> None:
        self._events: dict[str, set[asyncio.Event]] = defaultdict(set)
        self.closing = False

    @contextmanager
    def watch(self, job_id: str) -> Iterator[asyncio.Event]:
        event = asyncio.Event()
        self._events[job_id].add(event)
        try:
            yield event
        finally:
            self._events[job_id].discard(event)
            if not self._events[job_id]:
                del self._events[job_id]

    def wake(self, job_ids: list[str]) -> None:
        for job_id in job_ids:
            for event in self._events.get(job_id, ()):
                event.set()

    def close(self) -> None:
        """Has every request answer with its job as it stands."""
        self.closing = True
        self.wake(list(self._events))


@dataclass(frozen=True)
class Service:
    settings: Settings
    database: Database
    inputs: Inputs
    bus: Bus
    #: The state of each thing, the database aside, that jobs need in order to run.
    checks: Callable[[], dict[str, bool]]
    waiters: Waiters = field(default_factory=Waiters)


@dataclass(frozen=True)
class Caller(Service):
    owner: str = field(kw_only=True)

    def workspace(self) -> Stored:
        return Stored(self.inputs, self.owner)


async def _service(request: Request) -> Service:
    return request.app.state.service


async def _caller(request: Request) -> Caller:
    return Caller(**vars(request.app.state.service), owner=request.state.owner)


ServiceParameter = Annotated[Service, Depends(_service)]
CallerParameter = Annotated[Caller, Depends(_caller)]
