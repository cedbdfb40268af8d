import pytest

from tailcast.comparison.entry import Entry
from tailcast.comparison.precedence import precedence
from tailcast.models.registry import parse_spec
from tests.tailcast.comparison.entries import request


@pytest.mark.parametrize(
    ("normal", "student", "both", "precedes"),
    [
        (36, 7, 7, (False, True)),
        (7, 7, 5, (False, False)),
        (10, 12, 9, (True, False)),
        (0, 0, 0, (True, True)),
    ],
)
def test_definition(normal, student, both, precedes):
    """The first two are the paper's own examples."""
    rejected = {"normal": range(normal), "student": range(normal - both, normal - both + student)}
    tested = [
        (Entry(name, f"series {case}"), {"kupiec": 0.01 if case in cases else 0.5})
        for name, cases in rejected.items()
        for case in range(76)
    ]
    (row,) = precedence(0.99, "long", tested, request())
    assert (row.cases, row.rejections_a, row.rejections_b, row.rejections_both) == (76, normal, student, both)
    assert (row.a_precedes_b, row.b_precedes_a) == precedes
    assert (row.p_value_rises, row.p_value_falls) == (normal - both, student - both)


def test_only_models_otherwise_alike_are_paired():
    models = [
        ({"volatility": "garch", "distribution": "normal"}, {"kupiec": 0.01, "dq": 0.2}),
        ({"volatility": "garch", "distribution": "student"}, {"kupiec": 0.3, "dq": 0.4}),
        ({"volatility": "gjr", "distribution": "normal"}, {"kupiec": 0.02, "dq": 0.1}),
        ({"volatility": "gjr", "distribution": "student"}, {"kupiec": 0.01}),
        ({"volatility": "gjr", "distribution": "ged", "mean": "zero"}, {"kupiec": 0.9}),
        ({"type": "historical"}, {"kupiec": 0.9}),
    ]
    tested = [(Entry(str(i), model=parse_spec(spec)), p_values) for i, (spec, p_values) in enumerate(models)]
    rows = list(precedence(0.99, "long", tested, request()))
    assert sum(row.by == "model" for row in rows) == 15
    assert [(r.by, r.a, r.b, r.cases, r.p_value_rises, r.p_value_falls) for r in rows if r.by != "model"] == [
        ("distribution", "normal", "student", 3, 2, 1),
        ("volatility", "garch", "gjr", 3, 1, 2),
    ]
