import hashlib

from tailcast.series.example import example_table


def test_the_sample_dataset_never_changes():
    """Stored fits refilter it, so other numbers would silently change their forecasts."""
    assert hashlib.sha256(example_table().to_bytes()).hexdigest()[:16] == "1eea555134ab1121"
