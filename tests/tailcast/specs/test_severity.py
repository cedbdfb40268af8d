import ast

from tailcast.specs.base import Notice, distinct_notices
from tailcast.specs.fits import FitResult
from tailcast.specs.severity import USUAL_SEVERITY
from tests.reference import ROOT

SOURCES = [
    file for top in ("tailcast", "service", "worker", "store", "cli") for file in (ROOT / top).rglob("*.py")
]


def literal(node):
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def codes_without_a_stated_severity(tree):
    """Those given to `Notice` or to a file reader's `warn`."""
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        named = {keyword.arg: keyword.value for keyword in call.keywords}
        if "severity" in named:
            continue
        if ast.unparse(call.func) == "Notice":
            yield literal(named.get("code"))
        elif ast.unparse(call.func).endswith("context.warn") and len(call.args) == 2:
            yield literal(call.args[0])


def test_every_warning_has_a_severity():
    codes = {
        code for file in SOURCES for code in codes_without_a_stated_severity(ast.parse(file.read_text()))
    }
    assert {"short_sample", "rows_sorted"} <= codes
    assert codes - {None} - set(USUAL_SEVERITY) == set()


def test_a_warning_stored_without_one_takes_its_codes_and_a_stated_one_stands():
    assert Notice.model_validate_json('{"code": "looks_like_prices", "message": ""}').severity == "serious"
    assert Notice(code="likely_split", message="", severity="serious").severity == "serious"


def test_serious_warnings_come_first_and_the_others_keep_their_order():
    codes = ["parameter_at_bound", "zero_returns", "short_sample", "var_not_positive"]
    notices = [Notice(code=code, message="") for code in codes]
    result = FitResult(model={"type": "historical"}, observations=250, warnings=notices)
    for ordered in (result.warnings, distinct_notices(notices)):
        assert [notice.code for notice in ordered] == [codes[3], codes[1], codes[2], codes[0]]
