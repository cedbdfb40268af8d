"""Hooks for schemathesis. Random data never gets past the first check, so half the bodies get real data."""

import json
import zlib

import schemathesis

DATA = {"dataset_id": "sample", "columns": ["EQUITY", "BOND"], "end": "2019-03-31"}


@schemathesis.hook
def before_call(context, case, kwargs):
    if case.path not in ("/v1/fits", "/v1/forecasts", "/v1/backtests", "/v1/comparisons"):
        return
    if isinstance(case.body, dict) and zlib.crc32(json.dumps(case.body, default=str).encode()) % 2 == 0:
        kept = {name: case.body[name] for name in case.body.keys() - {"fit_id", "new_data", "backtest_ids"}}
        case.body = {**kept, "data": DATA}
        case.query = {"wait": 60}
        case.headers.pop("Idempotency-Key", None)
