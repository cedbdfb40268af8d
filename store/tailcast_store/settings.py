"""Every setting, read from TAILCAST_* variables. docs/operations.md describes them."""

import re
from pathlib import Path
from typing import Any, Literal, Self

from platformdirs import user_data_path
from pydantic import (
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

from tailcast.specs.limits import MIB, Limits

_KEY_ENTRY = re.compile(r"([A-Za-z0-9_.@-]{1,64}):([!-~]+)")
_ROOT_PATH = re.compile(r"(/[A-Za-z0-9_~-][A-Za-z0-9_.~-]*)*")
# Under these, a path with its prefix could not be told from one without.
_OWN_PATHS = ("/v1", "/static", "/docs")
_ORIGIN = re.compile(r"https?://([a-z0-9_.-]+|\[[0-9a-f:.]+\])(:\d{1,5})?")


class SetupError(Exception):
    """The service cannot start as configured. The message tells the operator what to change."""


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(
        env_prefix="TAILCAST_", env_ignore_empty=True, hide_input_in_errors=True, allow_inf_nan=False
    )

    data_dir: Path = Field(default_factory=lambda: user_data_path("tailcast"))
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    concurrency: PositiveInt | None = None

    api_keys: SecretStr | None = None
    allow_open_access: bool = False
    root_path: str = ""
    cors_origins: str = ""
    read_timeout_seconds: PositiveFloat = 60

    max_body_bytes: PositiveInt = 64 * MIB
    max_json_depth: int = Field(32, ge=8, le=200)
    max_queued_jobs: PositiveInt = 1_000

    scenario_cache_bytes: int = Field(256 * MIB, ge=0)

    time_limit_seconds: PositiveFloat = 12 * 3600
    quick_time_limit_seconds: PositiveFloat = 600
    lease_seconds: float = Field(20, ge=0.5)
    shutdown_seconds: float = Field(5, ge=0)
    retention_days: float | None = Field(None, gt=0, le=36_500)

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _any_case(cls, text: Any) -> Any:
        return text.lower() if isinstance(text, str) else text

    @field_validator("database_url")
    @classmethod
    def _known_database(cls, url: SecretStr | None) -> SecretStr | None:
        schemes = ("postgresql://", "postgresql+psycopg://", "postgres://", "sqlite:///")
        if url is not None and not url.get_secret_value().startswith(schemes):
            raise ValueError("use postgresql://user:password@host/database or sqlite:///file")
        return url

    @field_validator("broker_url")
    @classmethod
    def _known_broker(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None and not url.get_secret_value().startswith(("redis://", "rediss://")):
            raise ValueError("use redis://host:port/0, or leave it unset to run jobs inside `serve`")
        return url

    @field_validator("api_keys")
    @classmethod
    def _readable_keys(cls, keys: SecretStr | None) -> SecretStr | None:
        if keys is not None:
            _parse_keys(keys.get_secret_value())
        return keys

    @field_validator("root_path")
    @classmethod
    def _plain_prefix(cls, text: str) -> str:
        path = text.rstrip("/")
        if not _ROOT_PATH.fullmatch(path):
            raise ValueError("use a path such as /risk, of letters, digits and _.~-")
        if path in _OWN_PATHS:
            raise ValueError(f"{path} is one of the service's own paths; choose another")
        return path

    @field_validator("cors_origins")
    @classmethod
    def _whole_origins(cls, text: str) -> str:
        origins = [entry.strip().rstrip("/").lower() for entry in text.split(",") if entry.strip()]
        if not all(map(_ORIGIN.fullmatch, origins)):
            raise ValueError("list origins such as https://desk.example:8443, with commas, and no path or *")
        # A browser leaves out its scheme's own port.
        return ",".join(re.sub(r"^(http:.*):80$|^(https:.*):443$", r"\1\2", origin) for origin in origins)

    @model_validator(mode="after")
    def _absolute_data_dir(self) -> Self:
        self.data_dir = self.data_dir.expanduser().resolve()
        return self

    @property
    def owners_by_key(self) -> dict[str, str]:
        return _parse_keys(self.api_keys.get_secret_value()) if self.api_keys else {}

    @property
    def allowed_origins(self) -> list[str]:
        return self.cors_origins.split(",") if self.cors_origins else []

    @property
    def beat_seconds(self) -> float:
        """How often leases are renewed and swept, and so how soon a cancellation is seen."""
        return min(1.0, self.lease_seconds / 5)


def load_settings(**overrides: Any) -> Settings:
    try:
        return Settings(**overrides)
    except ValidationError as error:
        faults = [
            f"TAILCAST_{str(fault['loc'][0]).upper()}: {fault['msg'].removeprefix('Value error, ')}."
            for fault in error.errors()
        ]
        raise SetupError(" ".join(faults)) from None


def _parse_keys(text: str) -> dict[str, str]:
    owners: dict[str, str] = {}
    for position, entry in enumerate(text.split(","), 1):
        match = _KEY_ENTRY.fullmatch(entry.strip())
        if match is None:
            raise ValueError(
                f"entry {position} is not name:key. A name is letters, digits and _.@-; a key is printable "
                "ASCII without spaces or commas"
            )
        if match[2] in owners:
            raise ValueError(f"entry {position} repeats an earlier key; give each entry its own")
        owners[match[2]] = match[1]
    return owners
