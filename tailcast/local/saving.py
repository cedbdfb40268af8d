"""A fit as one JSON file: its request, result and model, and the data that the model filters again."""

import os
import secrets
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import orjson
from pydantic import BaseModel, ValidationError

from tailcast.errors import InputError
from tailcast.local.memory import KeptJob, KeptTable, Memory
from tailcast.models import registry
from tailcast.operations.datasets import values
from tailcast.operations.drafts import new_id
from tailcast.operations.fit import FIT, stored_fit
from tailcast.series.table import table_from_inline
from tailcast.specs.data import InlineData
from tailcast.specs.fits import FitRequest


class _Heading(BaseModel):
    """What every format begins with."""

    tailcast: Literal["fit"]
    format_version: int


class _Saved(_Heading):
    version: str
    created_at: datetime
    finished_at: datetime
    request: FitRequest
    result: dict[str, Any]
    state: dict[str, Any]
    data: InlineData


def save(fit: KeptJob, path: Path) -> None:
    (table,) = (item.table for item in fit.rests_on if isinstance(item, KeptTable))
    conventions = {"unit": table.unit, "return_type": table.return_type, "missing": "drop"}
    measures = {
        name: values(replace(table, matrix=given))["columns"] for name, given in table.measures.items()
    }
    saved = {
        "tailcast": "fit",
        "format_version": fit.format_version,
        "version": fit.version,
        "created_at": fit.created_at,
        "finished_at": fit.finished_at,
        "request": orjson.Fragment(fit.request),
        "result": orjson.Fragment(fit.result or "null"),
        "state": orjson.Fragment(fit.state or b"null"),
        "data": {table.values: values(table)["columns"], "dates": table.dates, **measures, **conventions},
    }
    # A write that fails must not cost the fit that was there before.
    draft = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}")
    try:
        draft.write_bytes(orjson.dumps(saved))
        os.replace(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def load(path: Path, memory: Memory) -> KeptJob:
    """It gets ids of its own, so that an edited file can never stand for a fit or data that is in use."""
    try:
        content = orjson.loads(path.read_bytes())
        if (found := _Heading.model_validate(content).format_version) > registry.FORMAT_VERSION:
            message = f"{path} was saved in format {found} by a later release. Upgrade Tailcast."
            raise InputError("format_too_new", message)
        saved = _Saved.model_validate(content)
        dataset_id = memory.keep(table_from_inline(saved.data))
        data = saved.request.data.model_copy(update={"dataset_id": dataset_id})
        fit = KeptJob(
            id=new_id(FIT.prefix),
            kind=FIT.kind,
            label=saved.request.label,
            request=saved.request.model_copy(update={"data": data}).model_dump_json(),
            result=orjson.dumps(saved.result).decode(),
            state=orjson.dumps(saved.state),
            created_at=saved.created_at,
            finished_at=saved.finished_at,
            version=saved.version,
            format_version=saved.format_version,
            rests_on=[memory.held[dataset_id]],
        )
        stored_fit(memory, memory.hold(fit).id)
    except (orjson.JSONDecodeError, ValidationError, KeyError, TypeError, ValueError) as error:
        message = f"{path} is not a whole fit as `save` writes it. Fit the model and save it again."
        raise InputError("invalid_fit_file", message) from error
    return fit
