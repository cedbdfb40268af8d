"""Telling a later release's job from one that this release can run."""

import re

from pydantic import ValidationError

from tailcast import __version__
from tailcast.models.registry import FORMAT_VERSION
from tailcast.operations.registry import KINDS, operation
from tailcast_store.database import Outdated
from tailcast_store.tasks import Claim

_UNKNOWN_NAMES = {"extra_forbidden", "union_tag_invalid", "literal_error", "unknown_model"}


def require_known(task: Claim) -> None:
    """A later release's request may parse here and still mean something else."""
    if (
        task.kind not in KINDS
        or task.format_version > FORMAT_VERSION
        or _order(task.version) > _order(__version__)
    ):
        raise _outdated(
            task, f"Tailcast {task.version} stored it, as a {task.kind} in format {task.format_version}"
        )


def require_readable(task: Claim) -> None:
    """For a task that has failed. The API stores only what it could read, so a strange name is a later build's."""
    try:
        operation(task.kind).request.model_validate_json(task.request)
    except ValidationError as error:
        for fault in error.errors():
            if fault["type"] in _UNKNOWN_NAMES:
                field = ".".join(map(str, fault["loc"]))[:200]
                raise _outdated(task, f"its request has a {field!r} that is not known here") from None


def _order(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


def _outdated(task: Claim, evidence: str) -> Outdated:
    return Outdated(
        f"Job {task.job_id} is a later release's: {evidence}. Upgrade this Tailcast {__version__}, or cancel the "
        "job and start again."
    )
