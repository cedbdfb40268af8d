"""How processes wake each other. The database is the truth, so a lost or repeated signal costs only time."""

import contextlib
import select
import socket
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from tailcast_store.tables import LANES, Lane
from tailcast_store.transitions import News

#: Counts the tasks that are waiting in each lane.
Backlog = Callable[[], dict[Lane, int]]


class Bus(ABC):
    @abstractmethod
    def ring(self, lane: Lane, count: int = 1) -> None:
        """Says that so many more tasks are waiting in the lane."""

    @abstractmethod
    def settle(self, backlog: Backlog) -> None:
        """Makes up for rings that were lost, or are no longer needed."""

    @abstractmethod
    def announce(self, job_ids: list[str]) -> None:
        """Tells the API that these jobs have ended."""

    @abstractmethod
    def listen(self, on_ended: Callable[[list[str]], Any]) -> None:
        """Calls back with each announcement, for as long as the process lives."""

    def spread(self, news: News) -> None:
        if news.ended:
            self.announce(news.ended)
        for lane, count in news.queued.items():
            self.ring(lane, count)


class LocalBus(Bus):
    """Socket pairs, shared with children. Unlike a queue, they have no lock for a child to die with."""

    def __init__(self) -> None:
        self._bells = {lane: socket.socketpair() for lane in LANES}
        self._endings = socket.socketpair()

    def ring(self, lane: Lane, count: int = 1) -> None:
        """Wakes one idle process, which rings in turn if it finds more than one task waiting."""
        _send(self._bells[lane][0], b"!")

    def settle(self, backlog: Backlog) -> None:
        for lane, waiting in backlog().items():
            if waiting:
                self.ring(lane)

    def wait(self, lane: Lane, seconds: float) -> bool:
        """Whether this process was the one to hear the lane's bell."""
        bell = self._bells[lane][1]
        poller = select.poll()
        poller.register(bell, select.POLLIN)
        try:
            return bool(poller.poll(1000 * seconds) and bell.recv(4096, socket.MSG_DONTWAIT))
        except BlockingIOError:
            return False

    def announce(self, job_ids: list[str]) -> None:
        _send(self._endings[0], "".join(f"{id}\n" for id in job_ids).encode())

    def listen(self, on_ended: Callable[[list[str]], Any]) -> None:
        for line in self._endings[1].makefile():
            on_ended([line.strip()])


def _send(sender: socket.socket, message: bytes) -> None:
    # A full buffer means that nobody is reading: the sweeper and the waiters' polling make up for it.
    with contextlib.suppress(BlockingIOError):
        sender.send(message, socket.MSG_DONTWAIT)
