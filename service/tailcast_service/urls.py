"""Paths inside the service and as callers see them, which differ by TAILCAST_ROOT_PATH."""

from starlette.requests import Request
from starlette.types import Scope


def public(request: Request, path: str) -> str:
    """For every link, Location and redirect. It has no scheme or host, which only the proxy knows."""
    return request.scope.get("root_path", "") + path


def route_path(scope: Scope) -> str:
    """Without the root path, whether or not the proxy has taken that off."""
    root, path = scope.get("root_path", ""), scope["path"]
    return path.removeprefix(root) if f"{path}/".startswith(f"{root}/") else path
