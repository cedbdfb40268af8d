"""TAILCAST_BROKER_URL, read once for redis-py and for Celery, which would each read it their own way."""

import os
import re
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote, urlsplit

import redis
from redis.connection import parse_url

from tailcast_store.settings import Settings, SetupError

_CERTIFICATE_CHECKS = ("required", "optional", "none")
_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")


@dataclass(frozen=True, repr=False)
class RedisAddress:
    #: For a redis-py connection.
    options: dict[str, Any]

    @property
    def tls(self) -> dict[str, Any]:
        return {name: value for name, value in self.options.items() if name.startswith("ssl_")}

    @property
    def celery_url(self) -> str:
        """Without parameters: Celery gets `tls` apart."""
        user, password = (quote(self.options.get(name, ""), safe="") for name in ("username", "password"))
        host = self.options.get("host", "localhost")
        place = f"{f'[{host}]' if ':' in host else host}:{self.options.get('port', 6379)}"
        login = f"{user}:{password}@" if user or password else ""
        return f"{'rediss' if self.tls else 'redis'}://{login}{place}/{self.options.get('db', 0)}"


def redis_address(settings: Settings) -> RedisAddress:
    """No refusal quotes a value, since a misread password could be anywhere in the URL."""
    if settings.broker_url is None:
        raise SetupError(
            "A worker needs TAILCAST_BROKER_URL. Without a broker, `tailcast serve` runs the jobs."
        )
    url = settings.broker_url.get_secret_value()
    try:
        parts, options = urlsplit(url), dict(parse_url(url))
        readable = re.fullmatch(r"/?\d*/?", parts.path) and "@" not in parts.query and "#" not in url
    except ValueError:
        readable = False
    if not readable:
        raise SetupError(
            "TAILCAST_BROKER_URL is not of the form redis://user:password@host:6379/0. Percent-encode the "
            "password's signs, such as / as %2F."
        )
    if parts.scheme == "rediss":
        options |= _verification(options)
    try:
        redis.ConnectionPool(**options).make_connection()  # It does not connect yet.
    except (TypeError, ValueError, redis.RedisError) as error:
        unknown = re.search(r"unexpected keyword argument '(\w+)'", str(error))
        name = f"the parameter {unknown[1]!r}" if unknown else "a parameter"
        raise SetupError(
            f"TAILCAST_BROKER_URL has {name}, which redis-py does not take. Remove it; those that begin with "
            "ssl_ need rediss://."
        ) from None
    return RedisAddress(options)


def _verification(options: dict[str, Any]) -> dict[str, Any]:
    check = options.get("ssl_cert_reqs", "required").lower().removeprefix("ssl.").removeprefix("cert_")
    if check not in _CERTIFICATE_CHECKS:
        raise SetupError("In TAILCAST_BROKER_URL, set ssl_cert_reqs to required, optional or none.")
    for name in _FILES:
        if name in options and not os.access(options[name], os.R_OK):
            raise SetupError(
                f"The file that TAILCAST_BROKER_URL names as {name} cannot be read. Check its path."
            )
    return {
        "ssl_cert_reqs": check,
        "ssl_check_hostname": check != "none" and options.get("ssl_check_hostname", True),
    }
