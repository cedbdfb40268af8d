import pytest

from tailcast_store.tables import metadata
from tests.store.helpers import migrated, settings_for


@pytest.fixture(scope="package", params=["sqlite", "postgres"])
def _database(request):
    with migrated(settings_for(request.param, request)) as database:
        yield database


@pytest.fixture
def database(_database):
    """An empty database of each kind."""
    with _database.write() as connection:
        for table in reversed(metadata.sorted_tables):
            connection.execute(table.delete())
    return _database
