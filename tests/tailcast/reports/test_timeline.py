import numpy as np
import pytest

from tailcast.reports.timeline import date_ticks, outline, peaks


def test_a_short_series_is_drawn_whole():
    assert outline(np.random.default_rng(0).normal(size=700)).tolist() == list(range(700))
    assert peaks(np.empty(0)).size == 0


def test_a_long_series_keeps_its_spikes_in_a_bounded_number_of_points():
    values = np.random.default_rng(0).normal(size=1_000_000)
    spikes = np.arange(777, values.size, 5003)
    values[spikes] = np.where(spikes % 2, 9.0, -9.0)
    kept = outline(values)
    assert kept.size <= 1502
    assert {0, *spikes, values.size - 1} <= set(kept)


@pytest.mark.parametrize("room", [28, 90])
@pytest.mark.parametrize(
    ("first", "count", "step"),
    [
        ("2015-01-02", 3000, 1),
        ("2024-01-02", 200, 1),
        ("2024-01-02", 9, 1),
        ("2024-01-02", 1, 1),
        ("0001-01", 12 * 9999, 1),
        ("2024-01-02T09:30:00", 390, 60),
        ("2024-01-02T09:30:00.000001", 500, 7),
    ],
)
def test_dates_label_their_own_rows_and_do_not_collide(first, count, step, room):
    dates = (np.datetime64(first) + step * np.arange(count)).astype(str).tolist()
    positions, labels = date_ticks(dates, room)
    assert positions
    for position, label in zip(positions, labels, strict=True):
        assert [date.replace("T", " ").startswith(label) for date in dates].index(True) == position
    assert (np.diff(positions) * room / count >= len(labels[0])).all()
