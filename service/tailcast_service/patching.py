"""From a patch to a dataset's next version."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np
import orjson
from sqlalchemy import exc

from tailcast.errors import InputError
from tailcast.files import Reading
from tailcast.operations.limits import check_table, require
from tailcast.series import patches
from tailcast.series.patch_checks import patch_warnings
from tailcast.series.quality import price_warnings
from tailcast.series.sample import Convention
from tailcast.series.table import Table
from tailcast.specs.base import Notice, distinct_notices
from tailcast.specs.files import FileOptions
from tailcast_service import answers, uploads
from tailcast_service.context import Caller
from tailcast_service.tables import new_dataset
from tailcast_store import datasets, versions
from tailcast_store.database import AnyRow
from tailcast_store.jobs import Idempotency

_MOST_CLASHES = 3


class _Overtaken(Exception):
    """Another patch moved the name while this one was being worked out."""


def patch(
    caller: Caller, reference: str, body: bytes, options: FileOptions, *, sent_as_json: bool, key: str | None
) -> dict[str, Any]:
    """It holds no lock while it computes. One that is overtaken starts again from the newer version."""
    asked = orjson.dumps([reference.encode("utf-8", "replace").hex(), options.model_dump(), sent_as_json])
    idempotency = None if key is None else Idempotency(key, hashlib.sha256(asked + body).hexdigest())
    reading, clashes = None, 0
    while True:
        with caller.database.read() as connection:
            if idempotency and (
                first := versions.replayed(connection, owner=caller.owner, idempotency=idempotency)
            ):
                return first
            row = datasets.get(connection, owner=caller.owner, id=reference)
            version = versions.read(connection, owner=caller.owner, id=row.id)
        reading = reading or _read(caller, body, options, sent_as_json, answers.dataset(row))
        try:
            return _store(caller, reference, row, version, reading, idempotency)
        except _Overtaken:
            continue
        except exc.IntegrityError:
            # The version was deleted just now, or the same key got in first. The next look tells which.
            if (clashes := clashes + 1) == _MOST_CLASHES:
                raise


def _read(
    caller: Caller, body: bytes, options: FileOptions, sent_as_json: bool, stored: dict[str, Any]
) -> Reading:
    """A file that does not say what its numbers are has the dataset's kind. One that does is believed."""
    try:
        return uploads.read(body, options, caller.settings, sent_as_json=sent_as_json, nulls=True)
    except InputError as error:
        if error.code != "values_required":
            raise
    options = options.model_copy(update={"values": stored["values"]})
    return uploads.read(body, options, caller.settings, sent_as_json=sent_as_json)


def _store(
    caller: Caller,
    reference: str,
    row: AnyRow,
    version: versions.Version,
    reading: Reading,
    idempotency: Idempotency | None,
) -> dict[str, Any]:
    owner, before, described = caller.owner, version.table(), answers.dataset(row)
    name = None if reference == row.id else reference
    convention = Convention(described["unit"], described["return_type"])
    change = patches.changes(before, patches.conformed(reading.table, before, convention))
    given = ~np.isnan(change.matrix)
    corrected = int((given & ~np.isnan(patches.values_at(before, change))).sum())
    dataset = None
    if len(change.matrix):
        after = _joined(caller, before, change)
        # Sparse corrections have gaps of their own, which say nothing of the dataset.
        of_patch = price_warnings(reading.table)
        warnings = [notice for notice in reading.warnings if notice not in of_patch]
        warnings += price_warnings(after) + patch_warnings(before, change, after)
        whole = new_dataset(
            after, owner, uploaded=True, notes=reading.notes, warnings=distinct_notices(warnings)
        )
        base_id, count, content = version.next(change)
        dataset = replace(whole, base_id=base_id, patches=count, content=content)
    id = dataset.id if dataset else row.id
    with caller.database.write() as connection:
        if dataset:
            datasets.add(connection, dataset)
        if name and not versions.move_name(connection, owner=owner, name=name, old_id=row.id, new_id=id):
            raise _Overtaken
        answer = answers.dataset(datasets.get(connection, owner=owner, id=name or id))
        answer |= {"added": int(given.sum()) - corrected, "corrected": corrected}
        if dataset and not name and row.name:
            message = (
                f"The name {row.name!r} still points to {row.id}. To move it, patch the name and not the id."
            )
            answer["warnings"].append(
                Notice(code="name_not_moved", message=message, severity="info").model_dump()
            )
        if idempotency:
            text = orjson.dumps(answer, option=orjson.OPT_UTC_Z)
            versions.remember(connection, owner=owner, idempotency=idempotency, id=id, answer=text)
    return answer


def _joined(caller: Caller, before: Table, change: Table) -> Table:
    # Before the memory is spent: a long table and a wide patch make a table that is both.
    rows = len({*(before.dates or ()), *(change.dates or ())})
    require(
        caller.settings,
        "max_values",
        rows * len({*before.columns, *change.columns}),
        "The number of values",
        (),
    )
    after = patches.overlaid(before, change)
    check_table(caller.settings, after, ())
    return after
