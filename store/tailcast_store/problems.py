"""The store's refusals."""

from tailcast.errors import Location
from tailcast.operations.problems import Refusal, missing, problem

__all__ = ["Refusal", "not_found", "problem"]


def not_found(noun: str, identifier: str, loc: Location = ()) -> Refusal:
    detail = f"There is no {noun} {identifier[:60]!r}. Check the id; GET /v1/{noun}s lists those you have."
    return missing(detail, loc)
