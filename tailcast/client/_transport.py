"""HTTP with retries. Every call is safe to repeat: a job has its idempotency key, a dataset its content."""

import ipaddress
import random
import re
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any

import httpx

from tailcast.interface.answers import TailcastError, from_problem

_PASSING = (429, 502, 503, 504)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 10.0
#: A server that asks for more patience than this has its refusal raised.
_LONGEST_RETRY_AFTER = 300.0


class Transport:
    def __init__(self, url: str, api_key: str | None, timeout: float, retries: int) -> None:
        try:
            base = httpx.URL(url)
        except httpx.InvalidURL:
            base = httpx.URL()
        if base.scheme not in ("http", "https") or not base.host:
            raise ValueError("The URL must be like http://127.0.0.1:8000 or https://host.")
        if api_key and not re.fullmatch("[!-~]+", api_key):
            raise ValueError("An API key is printable ASCII without spaces.")
        self._where = f"{base.scheme}://{base.netloc.decode()}"
        self._timeout, self._retries = timeout, retries
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {api_key}"} if api_key else {},
            # A proxy from the environment cannot reach this machine's loopback, and must not see its data.
            trust_env=base.scheme == "https" or not _is_loopback(base.host),
        )

    def close(self) -> None:
        self._http.close()

    def json(self, method: str, path: str, **request: Any) -> Any:
        response = self.send(method, path, **request)
        try:
            return response.json()
        except ValueError:
            raise self._unexpected(response) from None

    def send(
        self, method: str, path: str, *, params: dict[str, Any] | None = None, **request: Any
    ) -> httpx.Response:
        params = {name: value for name, value in (params or {}).items() if value is not None}
        timeout = httpx.Timeout(self._timeout, read=self._timeout + params.get("wait", 0))
        attempt = 0
        while True:
            pause = min(_FIRST_PAUSE * 2 ** min(attempt, 10), _LONGEST_PAUSE) * random.uniform(0.75, 1.25)
            try:
                response = self._http.request(method, path, params=params, timeout=timeout, **request)
            except httpx.TransportError as error:
                if attempt >= self._retries:
                    cause = str(error).rstrip(".") or type(error).__name__
                    message = f"No answer from {self._where}: {cause}. Check that the server is running."
                    raise TailcastError("unreachable", message) from error
            else:
                # An earlier attempt may have deleted it and lost its answer.
                if response.is_success or (attempt and method == "DELETE" and response.status_code == 404):
                    return response
                pause = max(pause, _retry_after(response))
                if (
                    response.status_code not in _PASSING
                    or attempt >= self._retries
                    or pause > _LONGEST_RETRY_AFTER
                ):
                    raise self._refusal(response)
            time.sleep(pause)
            attempt += 1

    def _refusal(self, response: httpx.Response) -> TailcastError:
        try:
            return from_problem(response.json())
        except (ValueError, KeyError, TypeError):
            return self._unexpected(response)

    def _unexpected(self, response: httpx.Response) -> TailcastError:
        message = (
            f"{self._where} answered {response.status_code} {response.reason_phrase}, but not as Tailcast "
            "does. Check the URL and any proxy before it."
        )
        return TailcastError("unexpected_answer", message, response.status_code)


def _retry_after(response: httpx.Response) -> float:
    """The header is seconds or a date."""
    text = response.headers.get("Retry-After", "0").strip()
    try:
        return (
            float(text)
            if text[:1].isdigit()
            else (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds()
        )
    except (ValueError, TypeError):
        return 0.0


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
