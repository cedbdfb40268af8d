"""Hooks for schemathesis. Random data never gets past the first check, so most bodies get real data."""

import json
import zlib
from collections import Counter

import schemathesis

DATA = {"dataset_id": "sample", "columns": ["EQUITY", "BOND"], "end": "2019-03-31"}
# Drawing a report takes as long as a hundred other requests.
_MOST_REPORTS = 3
_calls = Counter()


@schemathesis.hook
def before_call(context, case, kwargs):
    _calls[case.path] += 1
    if case.path.endswith("{id}/report") and _calls[case.path] > _MOST_REPORTS:
        case.path_parameters["id"] += "0"
    if case.path not in ("/v1/fits", "/v1/forecasts", "/v1/backtests", "/v1/comparisons"):
        return
    if isinstance(case.body, dict) and zlib.crc32(json.dumps(case.body, default=str).encode()) % 5:
        kept = {name: case.body[name] for name in case.body.keys() - {"fit_id", "new_data", "backtest_ids"}}
        case.body = {**kept, "data": DATA}
        case.query = {"wait": 60}
        case.headers.pop("Idempotency-Key", None)
