"""The front page and Swagger UI. Their links are relative, so they work under any root path."""

from importlib import resources

from fastapi import FastAPI, Response
from fastapi.responses import FileResponse

from tailcast.operations.problems import missing
from tailcast.reports.page import STYLE_SOURCE
from tailcast_service.access import STATIC_PATH

_OURS = resources.files("tailcast_service") / "pages"
_SWAGGER = resources.files("fastapi_offline") / "static"
_STATIC = {
    **{name: _OURS / name for name in ("front.css", "front.js", "swagger.css", "swagger.js")},
    **{name: _SWAGGER / name for name in ("swagger-ui-bundle.js", "swagger-ui.css", "favicon.png")},
}
# A report is shown in a frame that inherits this policy, hence its style and its pictures.
_FRONT_POLICY = (
    f"default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' {STYLE_SOURCE}; "
    "img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_FRESH = {"Cache-Control": "no-cache"}


def register(app: FastAPI) -> None:
    @app.get("/", include_in_schema=False)
    async def front() -> Response:
        return FileResponse(
            str(_OURS / "front.html"), headers={"Content-Security-Policy": _FRONT_POLICY, **_FRESH}
        )

    @app.get("/docs", include_in_schema=False)
    async def swagger() -> Response:
        return FileResponse(str(_OURS / "swagger.html"), headers=_FRESH)

    @app.get(STATIC_PATH + "/{name}", include_in_schema=False)
    async def static(name: str) -> Response:
        if name not in _STATIC:
            raise missing("There is no such file. The pages are at / and /docs.", ())
        return FileResponse(str(_STATIC[name]), headers=_FRESH)
