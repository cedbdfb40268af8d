import copy
import json
import os
import re
import subprocess
import sys

import pytest
import yaml

from tests.reference import ROOT
from tests.servers import Deployment
from tests.service.breaking import breaking_changes
from tests.service.regenerate import OPENAPI, RELEASED, schema


@pytest.fixture(scope="module")
def document():
    return schema()


def test_the_committed_document_is_the_served_one(api, document):
    committed = yaml.load(OPENAPI.read_text(encoding="utf-8"), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    is_current = committed == document == api.get("/openapi.json").json()
    assert is_current, "openapi.yaml is stale: run `python -m tests.service.regenerate openapi`"


def test_every_field_and_parameter_has_a_description_and_an_example(document):
    fields = {
        f"{model}.{name}": field
        for model, definition in document["components"]["schemas"].items()
        for name, field in definition.get("properties", {}).items()
    }
    for path, operations in document["paths"].items():
        for operation in operations.values():
            fields |= {f"{path} {each['name']}": each["schema"] for each in operation.get("parameters", ())}
    assert len(fields) > 400
    assert [
        name for name, field in fields.items() if not (field.get("description") and field.get("examples"))
    ] == []


def test_every_reference_resolves(document):
    names = set(re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(document)))
    assert names == set(document["components"]["schemas"])


def test_the_docs_list_every_error_code():
    raised = re.compile(r'(?:InputError|FitError|refusal|Refusal|problem)\(\s*(?:[\w.]+,\s*)?"([a-z_]+)",')
    sources = [
        file
        for package in ("tailcast", "store", "worker", "service")
        for file in (ROOT / package).rglob("*.py")
    ]
    served = [file for file in sources if not {"client", "cli"} & set(file.relative_to(ROOT).parts)]
    codes = {code for file in served for code in raised.findall(file.read_text(encoding="utf-8"))}
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert len(codes) > 50
    assert sorted(code for code in codes if f"`{code}`" not in page) == []


def test_nothing_that_was_released_has_broken(document):
    released = sorted(RELEASED.glob("openapi-*.json"))
    assert released
    for file in released:
        assert list(breaking_changes(json.loads(file.read_text()), document)) == [], file.name


def _field(document, model, name):
    return document["components"]["schemas"][model]["properties"][name]


@pytest.mark.parametrize(
    ("change", "breaks"),
    [
        (lambda d: d["paths"].pop("/v1/models"), True),
        (lambda d: d["paths"]["/v1/fits"]["post"]["responses"].pop("202"), True),
        (lambda d: d["paths"]["/v1/fits"]["get"]["parameters"].pop(), True),
        (lambda d: d["components"]["schemas"]["Risk"]["properties"].pop("es"), True),
        (lambda d: d["components"]["schemas"]["FitRequest"]["required"].append("model"), True),
        (lambda d: _field(d, "Risk", "var").update(anyOf=[{"type": "number"}, {"type": "null"}]), True),
        (lambda d: _field(d, "UnivariateSpec", "volatility")["enum"].pop(), True),
        (lambda d: _field(d, "BacktestRequest", "window").update({"x-default": 500}), True),
        (lambda d: _field(d, "HistoricalSpec", "lookback").update(minimum=11), True),
        (lambda d: d["components"]["schemas"]["ModelSpec"]["anyOf"].pop(), True),
        (lambda d: _field(d, "UnivariateSpec", "volatility")["enum"].append("figarch"), False),
        (
            lambda d: _field(d, "HistoricalSpec", "lookback").update(minimum=1, description="Other words."),
            False,
        ),
        (lambda d: d["components"]["schemas"]["Risk"]["properties"].update(median={"type": "number"}), False),
    ],
)
def test_the_check_tells_a_breaking_change_from_an_addition(document, change, breaks):
    changed = copy.deepcopy(document)
    change(changed)
    assert any(breaking_changes(document, changed)) == breaks


def test_schemathesis_finds_no_fault_and_no_answer_outside_the_schema(postgres, tmp_path):
    checks = ("status_code", "content_type", "response_headers", "response_schema")
    with Deployment(tmp_path, postgres, concurrency=1, max_work_seconds=2) as deployment:
        options = {
            "--checks": ",".join(["not_a_server_error", *(f"{name}_conformance" for name in checks)]),
            "--seed": "1",
            "--max-examples": os.environ.get("FUZZ_EXAMPLES", "12"),
            "--phases": "fuzzing",
            "--generation-database": "none",
            "--suppress-health-check": "all",
            "--request-timeout": "130",
            "--url": deployment.url,
        }
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{deployment.url}/openapi.json"]
        command += [word for option in options.items() for word in option]
        hooks = {"SCHEMATHESIS_HOOKS": "tests.service.fuzzing", "PYTHONPATH": str(ROOT)}
        run = subprocess.run(command, cwd=tmp_path, env=os.environ | hooks, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout[-8000:] + run.stderr[-2000:]
        lines = [line for process in (deployment.api, *deployment.workers) for line in process.lines()]
    assert [line for line in lines if line["level"] == "error"] == []
    assert sum(line.get("status") == 201 for line in lines) > 15
