"""Uvicorn's HTTP protocol, with a timeout for a client that stops sending, and no upgrades."""

import asyncio
from typing import Any

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from tailcast_worker import logs


class _WithoutUpgrades(HttpToolsProtocol):
    """Java's client offers HTTP/2 with each request, and httptools skips the body of one that offers anything.

    So such a request is parsed again without its Upgrade header.
    """

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        while data:
            try:
                self.parser.feed_data(data)
                return
            except httptools.HttpParserError:
                return self.send_400_response("Invalid HTTP request received.")
            except httptools.HttpParserUpgrade as upgrade:
                if not self._offers_upgrade():
                    return
                data = self._plain_head() + data[upgrade.args[0] :]
                self.parser = httptools.HttpRequestParser(self)
                self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # As uvicorn's own.

    def on_headers_complete(self) -> None:
        if not self._offers_upgrade():
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self._offers_upgrade():
            super().on_message_complete()

    def _offers_upgrade(self) -> bool:
        return self.parser.should_upgrade() and self.parser.get_method() != b"CONNECT"

    def _plain_head(self) -> bytes:
        first = b"%b %b HTTP/%b" % (
            self.parser.get_method(),
            self.url,
            self.parser.get_http_version().encode(),
        )
        kept = [b"%b: %b" % header for header in self.headers if header[0] != b"upgrade"]
        return b"\r\n".join([first, *kept, b"", b""])


def with_read_timeout(seconds: float) -> type[asyncio.Protocol]:
    class Protocol(_WithoutUpgrades):
        """Closing the connection ends the request's handler too, which frees what it has read."""

        _in_request = False

        def connection_made(self, transport: Any) -> None:
            super().connection_made(transport)
            self._heard = self.loop.time()
            self._timer = self.loop.call_later(seconds, self._check)

        def connection_lost(self, exc: Exception | None) -> None:
            self._timer.cancel()
            super().connection_lost(exc)

        def data_received(self, data: bytes) -> None:
            self._heard = self.loop.time()
            super().data_received(data)

        def on_message_begin(self) -> None:
            self._in_request = True
            super().on_message_begin()

        def on_message_complete(self) -> None:
            self._in_request = False
            super().on_message_complete()

        def _check(self) -> None:
            answering = self.cycle is not None and not self.cycle.response_complete and not self._in_request
            between_requests = self.timeout_keep_alive_task is not None and not self._in_request
            if answering or between_requests or self.flow.read_paused:
                self._heard = self.loop.time()  # It is not the client's turn.
            if (left := self._heard + seconds - self.loop.time()) > 0:
                self._timer = self.loop.call_later(left, self._check)
                return
            if self._in_request:
                logs.info("Dropped a client that stopped sending", seconds=seconds)
            self.transport.close()

    return Protocol
