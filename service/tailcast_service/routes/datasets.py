"""Upload once, use often."""

from typing import Annotated, Any

from fastapi import FastAPI, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import AfterValidator

from tailcast.operations.base import dated
from tailcast.operations.datasets import values
from tailcast.specs.base import field
from tailcast.specs.data import InlineData
from tailcast.specs.files import FileOptions
from tailcast_service import answers, bodies, openapi, patching, schemas, spreadsheets, uploads, urls
from tailcast_service.context import Caller, CallerParameter
from tailcast_service.routes.jobs import Key
from tailcast_service.tables import new_dataset
from tailcast_store import datasets, versions

_BASE = "/v1/datasets"
_Id = Annotated[str, Path(description="The dataset's id or name.", examples=["sample"])]
_FILE = {
    "type": "string",
    "format": "binary",
    "description": "CSV, TSV, a workbook, Parquet or JSON, plain or compressed.",
    "examples": ["Date,Close\n2024-01-02,101.2\n2024-01-03,102.0\n"],
}
EXAMPLES = {
    "prices": (
        "Prices of two assets, with dates",
        {
            "prices": {"ACME": [101.2, 102.0, 100.7], "GLOBEX": [54.1, 53.8, 54.6]},
            "dates": ["2024-01-02", "2024-01-03", "2024-01-04"],
        },
    ),
    "returns": (
        "Log returns in percent",
        {"returns": [0.4, -1.2, 0.7], "unit": "percent", "return_type": "log"},
    ),
}
_UPLOAD = {
    "multipart/form-data": {
        "schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
    },
    **openapi.json_body(InlineData, EXAMPLES),
    "application/octet-stream": {"schema": _FILE},
}
_PATCHES = {
    "day": (
        "One more day for `sample`",
        {
            "returns": {"EQUITY": [0.004], "TECH": [-0.012], "BOND": [0.001], "GOLD": [None]},
            "dates": ["2024-08-02"],
        },
    )
}


def _check_name(name: str) -> str:
    if not datasets.NAME.fullmatch(name):
        raise ValueError(
            "a name is up to 64 letters, digits and _.-, begins with a letter or digit, and is not `sample` or an id"
        )
    return name


class UploadOptions(FileOptions):
    name: Annotated[str, AfterValidator(_check_name)] | None = field(
        "A name that points to it from now on, and works wherever its id does: up to 64 letters, digits and _.-",
        "eod",
        None,
    )

    def of_file(self) -> FileOptions:
        return FileOptions(**self.model_dump(exclude={"name"}))


class PatchedDataset(schemas.Dataset):
    added: int = field("Values where there were none.", 30)
    corrected: int = field("Values that replaced different ones.", 1)


def register(app: FastAPI) -> None:
    def route(method: str, path: str, name: str, summary: str, **more: Any) -> Any:
        return app.api_route(
            _BASE + path, methods=[method], operation_id=name, summary=summary, tags=["datasets"], **more
        )

    stored = openapi.answer("It is stored.", schemas.Dataset, Location="Where to GET the dataset.")

    @route(
        "POST",
        "",
        "create_dataset",
        "Store a file, or inline JSON, as a dataset",
        status_code=201,
        openapi_extra={"requestBody": {"required": True, "content": _UPLOAD}},
        responses={201: stored, **openapi.problems(413)},
    )
    async def create(
        request: Request, caller: CallerParameter, options: Annotated[UploadOptions, Query()]
    ) -> Response:
        """The query parameters are for files. For the JSON examples, choose `application/json` below."""
        body = await uploads.content(request, caller.settings)
        answer = await run_in_threadpool(_store, caller, body, options, bodies.is_json(request))
        return _located(request, answer, 201)

    page = openapi.answer("One page.", schemas.page_model("DatasetPage", schemas.Dataset))

    @route("GET", "", "list_datasets", "List datasets", responses={200: page, **openapi.problems()})
    def listing(caller: CallerParameter, query: Annotated[schemas.Paging, Query()]) -> Response:
        """Data that was sent inline with a job is among them."""
        with caller.database.read() as connection:
            return answers.page(
                datasets.listing(connection, owner=caller.owner, **vars(query)), answers.dataset
            )

    one = {200: openapi.answer("The dataset.", schemas.Dataset), **openapi.problems(404)}

    @route("GET", "/{id}", "get_dataset", "Describe a dataset", responses=one)
    def get(id: _Id, caller: CallerParameter) -> Response:
        with caller.database.read() as connection:
            return answers.as_json(answers.dataset(datasets.get(connection, owner=caller.owner, id=id)))

    @route(
        "PATCH",
        "/{id}",
        "patch_dataset",
        "Add or correct values, as a new version",
        openapi_extra={
            "requestBody": {"required": True, "content": _UPLOAD | openapi.json_body(InlineData, _PATCHES)}
        },
        responses={
            200: openapi.answer("The new version.", PatchedDataset, Location="Where to GET it."),
            **openapi.problems(404, 413),
        },
    )
    async def patch(
        id: _Id,
        request: Request,
        caller: CallerParameter,
        options: Annotated[FileOptions, Query()],
        key: Key = None,
    ) -> Response:
        """Adds new dates and columns, and replaces the values given for old ones. A `null` changes nothing.

        A name moves to the new version. The old version stays as it is, under its id.
        """
        body, as_json = await uploads.content(request, caller.settings), bodies.is_json(request)
        answer = await run_in_threadpool(
            patching.patch, caller, id, body, options, sent_as_json=as_json, key=key
        )
        return _located(request, answer, 200)

    listed = {
        200: openapi.answer("The values as stored.", schemas.DatasetSeries, csv=True),
        **openapi.problems(404),
    }

    @route("GET", "/{id}/series", "get_dataset_series", "Get a dataset's values", responses=listed)
    def series(id: _Id, caller: CallerParameter, query: Annotated[schemas.SeriesFormat, Query()]) -> Response:
        with caller.database.read() as connection:
            found = datasets.get(connection, owner=caller.owner, id=id)
            table = versions.read(connection, owner=caller.owner, id=found.id).table()
        stored = values(table)
        if query.format == "csv":
            return spreadsheets.as_csv(id, dated(table.dates, list(stored["columns"].items())))
        return answers.as_json(stored)

    gone = {204: {"description": "It is deleted."}, **openapi.problems(404, 409)}

    @route(
        "DELETE",
        "/{id}",
        "delete_dataset",
        "Delete a dataset that no job rests on",
        status_code=204,
        responses=gone,
    )
    def delete(id: _Id, caller: CallerParameter) -> Response:
        datasets.remove(caller.database, owner=caller.owner, id=id)
        return Response(status_code=204)


def _store(caller: Caller, body: bytes, options: UploadOptions, sent_as_json: bool) -> dict[str, Any]:
    reading = uploads.read(body, options.of_file(), caller.settings, sent_as_json=sent_as_json)
    dataset = new_dataset(
        reading.table, caller.owner, uploaded=True, notes=reading.notes, warnings=reading.warnings
    )
    with caller.database.write() as connection:
        datasets.add(connection, dataset)
        if options.name:
            versions.give_name(connection, owner=caller.owner, name=options.name, id=dataset.id)
        row = datasets.get(connection, owner=caller.owner, id=options.name or dataset.id)
    return answers.dataset(row)


def _located(request: Request, dataset: dict[str, Any], status: int) -> Response:
    return answers.as_json(dataset, status, {"Location": urls.public(request, f"{_BASE}/{dataset['id']}")})
