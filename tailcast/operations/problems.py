"""Errors as RFC 9457 problems: the form in which the API answers with them and a failed job keeps them."""

from http import HTTPStatus
from typing import Any

from tailcast.errors import InputError, Location

# Python renamed these in 3.13; a stored or answered title must not depend on the interpreter.
_TITLES = {413: "Content Too Large", 422: "Unprocessable Content"}
_MOST_CHOICES = 100


class Refusal(Exception):
    """A request that is not served, with a status of its own. Bad data and models raise InputError."""

    def __init__(
        self, status: int, code: str, detail: str, *, headers: dict[str, str] | None = None, **members: Any
    ) -> None:
        super().__init__(detail)
        self.problem = problem(status, code, detail, **members)
        self.headers = headers or {}


def problem(status: int, code: str, detail: str, **members: Any) -> dict[str, Any]:
    title = _TITLES.get(status) or HTTPStatus(status).phrase
    return {"title": title, "status": status, "detail": printable(detail), "code": code, **members}


def field_error(loc: Location, message: str) -> dict[str, Any]:
    steps = [printable(step[:200]) if isinstance(step, str) else int(step) for step in loc]
    return {"loc": steps, "message": printable(message)}


def input_problem(error: InputError) -> dict[str, Any]:
    choices = (
        {"choices": [printable(choice) for choice in error.choices[:_MOST_CHOICES]]} if error.choices else {}
    )
    return problem(422, error.code, error.message, errors=[field_error(error.loc, error.message) | choices])


def missing(detail: str, loc: Location) -> Refusal:
    members = {"errors": [field_error(loc, detail)]} if loc else {}
    return Refusal(404, "not_found", detail, headers=None, **members)


def require_succeeded(job: Any) -> None:
    if job.status != "succeeded":
        cure = "Wait for it with ?wait=." if job.status in ("queued", "running") else "Run it again."
        detail = f"The status of {job.id} is {job.status}, so it has no result. {cure}"
        raise Refusal(409, "no_result", detail, job_id=job.id)


def printable(text: str) -> str:
    """Text that can be encoded, whatever lone surrogates a caller put in it."""
    return text.encode("utf-8", "backslashreplace").decode()
