"""What every request passes through: its id, access, the last defence against faults, metrics and the log."""

import re
import secrets
import time

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tailcast_service import urls
from tailcast_service.access import Access
from tailcast_service.errors import respond
from tailcast_service.metrics import Metrics
from tailcast_store.problems import Refusal, problem
from tailcast_store.settings import Settings
from tailcast_worker import logs

_REQUEST_ID = re.compile(r"[A-Za-z0-9_.:-]{1,100}")
_PROBES = ("/healthz", "/readyz", "/metrics")
_CLIENT_LEFT = 499


class Gate:
    def __init__(self, app: ASGIApp, settings: Settings, metrics: Metrics) -> None:
        self._app, self._access, self._metrics = app, Access(settings), metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, headers, status = time.perf_counter(), Headers(scope=scope), None
        sent_id = headers.get("x-request-id", "")
        request_id = sent_id if _REQUEST_ID.fullmatch(sent_id) else secrets.token_hex(8)
        logs.request_id.set(request_id)
        logs.job_id.set(None)
        state = scope.setdefault("state", {})
        path = urls.route_path(scope)
        # Starlette's routes expect the root path to be there.
        scope["path"] = scope.get("root_path", "") + path

        async def answer(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = [(b"x-request-id", request_id.encode()), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message["headers"], *added]
            await send(message)

        try:
            state["owner"] = self._access.admit(scope["method"], path or "/", headers)
            await self._app(scope, receive, answer)
        except Refusal as refusal:
            await respond(refusal.problem, refusal.headers)(scope, receive, answer)
        except ClientDisconnect:
            pass
        except Exception:  # noqa: BLE001 - logged in full, and answered as a problem like any other.
            logs.fault("Request failed")
            if status is None:
                detail = f"A fault in Tailcast. The service's log has it under request id {request_id}."
                await respond(problem(500, "internal_error", detail))(scope, receive, answer)
        self._record(scope, status or _CLIENT_LEFT, time.perf_counter() - began)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        self._metrics.observe(scope["method"], getattr(scope.get("route"), "path", None), status, seconds)
        if urls.route_path(scope) not in _PROBES:
            fields = {"method": scope["method"], "path": scope["path"][:200], "status": status}
            logs.info("Request", **fields, ms=round(1000 * seconds, 2), owner=scope["state"].get("owner"))
