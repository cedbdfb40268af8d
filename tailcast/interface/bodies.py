"""From lists, NumPy arrays and pandas objects to a request's JSON, without importing either library."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any, BinaryIO

from tailcast.interface.answers import Dataset, Job

#: A path, bytes or a binary stream.
File = str | os.PathLike[str] | bytes | BinaryIO

# Listed, because this package cannot ask the library. Any other goes by "volatility:distribution".
_VOLATILITIES = (
    "gjr",
    "garch",
    "aparch",
    "fgarch",
    "ngarch",
    "egarch",
    "igarch",
    "cgarch",
    "figarch",
    "realized_garch",
    "ewma",
    "two_speed",
    "constant",
)
_SERIES = ("returns", "prices", "high", "low", "realized_variance", "implied_volatility")
_DATA_FIELDS = (*_SERIES, "dates", "unit", "return_type", "missing", "columns", "start", "end")


def encode(body: Mapping[str, Any]) -> bytes:
    return json.dumps(body, allow_nan=False, separators=(",", ":"), default=_plain).encode()


def content_of(file: File) -> bytes:
    if isinstance(file, str | os.PathLike):
        return Path(file).read_bytes()
    if not isinstance(file, bytes) and not hasattr(file, "read"):
        raise TypeError(
            "A file is a path, bytes or a binary stream. Pass numbers as returns=... or prices=..."
        )
    content = file if isinstance(file, bytes) else file.read()
    return content.encode() if isinstance(content, str) else content


def with_data(data: Any, fields: Mapping[str, Any], name: str = "data") -> dict[str, Any]:
    """The request, with the fields that describe its data gathered under `name`."""
    described = data_body(data, {key: value for key, value in fields.items() if key in _DATA_FIELDS})
    body = {key: value for key, value in fields.items() if key not in _DATA_FIELDS and value is not None}
    if "model" in body:
        body["model"] = _model(body["model"])
    if "models" in body:
        body["models"] = _named_models(body["models"])
    return {name: described, **body} if described else body


def data_body(data: Any, fields: Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(data, Dataset | str):
        data = {"dataset_id": data}
    elif data is not None and not isinstance(data, Mapping):
        raise TypeError(
            "`data` is a dataset or its id. Pass numbers as returns=... or prices=..., and a file to "
            "read() or upload()."
        )
    body = {**(data or {}), **fields}
    for name in _SERIES:
        if body.get(name) is not None:
            values = body[name]
            columns = _columns(values)
            _fill_dates(body, [values] if columns is None else list(columns.values()))
            body[name] = _numbers(values, name) if columns is None else _named_numbers(columns, name)
    if isinstance(body.get("columns"), str):
        body["columns"] = [body["columns"]]
    return {name: value for name, value in body.items() if value is not None}


def evaluation_body(
    realized: Any, forecasts: Iterable[Mapping[str, Any]], fields: Mapping[str, Any]
) -> dict[str, Any]:
    rows = [dict(forecast) for forecast in forecasts]
    body = {**fields, "realized": realized, "forecasts": rows}
    series = [(body, "realized"), (body, "pit"), *((row, name) for row in rows for name in ("var", "es"))]
    series = [(holder, name) for holder, name in series if holder.get(name) is not None]
    _fill_dates(body, [holder[name] for holder, name in series])
    for holder, name in series:
        holder[name] = _numbers(holder[name], name)
    return {name: value for name, value in body.items() if value is not None}


def _model(model: Any) -> Any:
    if not isinstance(model, str):
        return model
    if ":" in model or model in _VOLATILITIES:
        return dict(zip(("volatility", "distribution"), model.split(":", 1), strict=False))
    return {"type": model}


def _named_models(models: Any) -> list[Any]:
    if isinstance(models, Mapping):
        return [{"name": name, "model": _model(model)} for name, model in models.items()]
    named = [{"name": model, "model": model} if isinstance(model, str) else model for model in models]
    return [
        {**each, "model": _model(each["model"])} if isinstance(each, Mapping) and "model" in each else each
        for each in named
    ]


def _is_pandas(values: Any) -> bool:
    return hasattr(values, "iloc")


def _columns(values: Any) -> dict[str, Any] | None:
    """None for a single series."""
    if isinstance(values, Mapping) or hasattr(values, "columns"):
        pairs = list(values.items())
    elif getattr(values, "ndim", 1) == 2:
        pairs = [(f"asset{number}", column) for number, column in enumerate(values.T, 1)]
    else:
        return None
    columns = {
        " ".join(map(str, name)) if isinstance(name, tuple) else str(name): item for name, item in pairs
    }
    if len(columns) < len(pairs):
        raise ValueError("Two columns have the same name. Give each its own.")
    return columns


def _named_numbers(columns: Mapping[str, Any], name: str) -> dict[str, list[float | None]]:
    return {column: _numbers(values, f"{name}[{column!r}]") for column, values in columns.items()}


def _numbers(values: Any, name: str) -> list[float | None]:
    if isinstance(values, str | bytes | Mapping) or getattr(getattr(values, "dtype", None), "kind", "") in (
        "M",
        "m",
    ):
        raise TypeError(
            f"{name} is not a series of numbers. Put dates in the index, or pass them as dates=..."
        )
    listed = values.tolist() if hasattr(values, "tolist") else values
    return [
        value if type(value) is float and math.isfinite(value) else _number(value, f"{name}[{position}]")
        for position, value in enumerate(listed)
    ]


def _number(value: Any, name: str) -> float | None:
    if value is None or type(value).__name__ == "NAType":
        return None
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise TypeError(f"{name} is a {type(value).__name__}, not a number.")
    if math.isinf(value):
        raise ValueError(f"{name} is infinite. Send a finite number, or NaN for a missing one.")
    return None if math.isnan(value) else float(value)


def _fill_dates(body: dict[str, Any], series: list[Any]) -> None:
    """From the index, unless `dates` is given. Series go by position, so their indexes must agree."""
    indexes = [values.index for values in series if _is_pandas(values)]
    if not all(index.equals(indexes[0]) for index in indexes[1:]):
        raise ValueError("The series have different indexes. Align them first, for example in one DataFrame.")
    if "dates" not in body and indexes and getattr(indexes[0].dtype, "kind", "") not in ("i", "u", "f"):
        body["dates"] = indexes[0]
    if body.get("dates") is not None:
        body["dates"] = list(map(_date, body["dates"]))


def _date(moment: Any) -> str:
    if hasattr(moment, "freqstr") and hasattr(moment, "end_time"):  # A pandas Period.
        is_month, is_long = moment.freqstr == "M", (moment.end_time - moment.start_time).days >= 1
        return moment.end_time.date().isoformat() if is_long and not is_month else str(moment)
    return moment.isoformat() if isinstance(moment, date) else str(moment)


def _plain(value: Any) -> Any:
    if isinstance(value, Job | Dataset):
        return value.id
    if isinstance(value, date) or type(value).__name__ in ("datetime64", "Period"):
        return _date(value)
    if isinstance(value, Mapping) or _is_pandas(value):  # Weights may be a Series.
        return {str(name): item for name, item in value.items()}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, range):
        return list(value)
    raise TypeError(f"A {type(value).__name__} cannot be sent as JSON.")
