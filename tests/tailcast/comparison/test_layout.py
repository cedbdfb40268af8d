from tailcast.comparison import layout
from tests.tailcast.comparison.entries import compared, forecasts


def test_a_large_result_is_cut_and_says_so(monkeypatch):
    records = {str(scale): forecasts(scale) for scale in (1.5, 1.0, 2.0, 3.0)}
    whole = compared(records, losses=["tick"])
    assert (len(whole.rankings[0].pairs), len(whole.rankings[0].moving_windows.ends), whole.warnings) == (
        6,
        13,
        [],
    )
    monkeypatch.setattr(layout, "_MOST_PAIRS", 5)
    monkeypatch.setattr(layout, "_MOST_MOVING_STATISTICS", 12)
    cut = compared(records, losses=["tick"])
    assert [(pair.a, pair.b) for pair in cut.rankings[0].pairs] == [
        ("1.5", "1.0"),
        ("1.0", "2.0"),
        ("1.0", "3.0"),
    ]
    assert [len(pair.diebold_mariano.moving) for pair in cut.rankings[0].pairs] == [4] * 3
    assert [warning.code for warning in cut.warnings] == ["pairs_left_out", "moving_step_widened"]
    assert cut.rankings[0].models == whole.rankings[0].models
