"""Who may call: API keys, and the guards that stand in for them on a developer's machine."""

import base64
import hashlib
import hmac
import ipaddress
import re

from starlette.datastructures import Headers

from tailcast_store.problems import Refusal
from tailcast_store.settings import Settings

#: Owns what is stored while no keys are set. A key with this name takes it over.
DEFAULT_OWNER = "default"
STATIC_PATH = "/static"
PUBLIC_PATHS = frozenset({"/", "/docs", "/openapi.json", "/healthz", "/readyz", "/metrics"})

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([^:\[\]]+))(?::\d+)?")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Access:
    def __init__(self, settings: Settings) -> None:
        self._owners = [(_digest(key), owner) for key, owner in settings.owners_by_key.items()]
        self._open = settings.allow_open_access
        self._origins = settings.allowed_origins

    def admit(self, method: str, path: str, headers: Headers) -> str | None:
        """The caller's name; None on a public path, which needs none."""
        scheme, _, credential = headers.get("authorization", "").partition(" ")
        # A browser adds a remembered password to another site's post, but never a bearer key.
        has_bearer_key = bool(self._owners) and scheme.lower() == "bearer"
        invited = headers.get("origin") in self._origins
        guarded = bool(self._owners) or not self._open
        if guarded and not self._owners:
            _require_local_host(headers)
        if guarded and method not in ("GET", "HEAD", "OPTIONS") and not (has_bearer_key or invited):
            _require_same_origin(headers)
        if path in PUBLIC_PATHS or path.startswith(f"{STATIC_PATH}/"):
            return None
        return self._owner(scheme.lower(), credential.strip(), headers) if self._owners else DEFAULT_OWNER

    def _owner(self, scheme: str, credential: str, headers: Headers) -> str:
        key = credential if scheme == "bearer" else _password(credential) if scheme == "basic" else ""
        # Digests, and no early exit: the time says nothing of a key's length or place.
        sent = _digest(key)
        if matches := [owner for digest, owner in self._owners if hmac.compare_digest(digest, sent)]:
            return matches[0]
        # Offering Basic to a script in a page, such as Swagger's, would open the browser's password box.
        from_script = headers.get("sec-fetch-mode", "navigate") != "navigate"
        challenge = 'Bearer realm="Tailcast"' + ("" if from_script else '\nBasic realm="Tailcast"')
        raise Refusal(
            401,
            "unauthorized",
            f"{'This key is not known' if key else 'A key is needed'}. Send `Authorization: Bearer KEY`, or "
            "in a browser any user name with the key as the password.",
            headers={"WWW-Authenticate": challenge},
        )


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode()).digest()


def _password(credential: str) -> str:
    try:
        return base64.b64decode(credential, validate=True).decode().partition(":")[2]
    except ValueError:
        return ""


def _require_local_host(headers: Headers) -> None:
    """A page whose own name was made to resolve to this machine still sends that name."""
    match = _HOST.fullmatch(headers.get("host", "").lower())
    if match is None or not is_loopback(match[1] or match[2]):
        raise Refusal(
            403,
            "foreign_host",
            "Without API keys this service answers only to localhost and loopback addresses. Use one of "
            "those, or have the operator set TAILCAST_API_KEYS.",
        )


def _require_same_origin(headers: Headers) -> None:
    site, origin = headers.get("sec-fetch-site"), headers.get("origin")
    if site is not None:
        foreign = site not in ("same-origin", "none")
    else:
        foreign = origin is not None and origin.partition("://")[2].lower() != headers.get("host", "").lower()
    if foreign:
        raise Refusal(
            403,
            "cross_site_request",
            "A page on another site may not change anything here. Call from a program or from /docs, or have "
            "the operator list the site in TAILCAST_CORS_ORIGINS.",
        )
