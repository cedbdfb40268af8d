"""Servers that tests share. Each starts when a test first asks for it."""

import os
from contextlib import closing

# As in the service, and before NumPy loads: tests compare its numbers with their own to the last bit.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
# No test may find a configured database, broker or key, in this process or in one that it starts.
for _name in [name for name in os.environ if name.startswith("TAILCAST_")]:
    if _name not in ("TAILCAST_CACHE_DIR", "TAILCAST_REFERENCE_DATA"):
        del os.environ[_name]

import pytest  # noqa: E402

from tests.servers import FAULTY, Deployment, Postgres  # noqa: E402

GUARDED = {
    "command": FAULTY,
    "api_keys": "alice:key-of-alice,bob:key-of-bob",
    "concurrency": 1,
    "lease_seconds": 3,
    "shutdown_seconds": 1,
}


@pytest.fixture(scope="session")
def plain(tmp_path_factory):
    """`tailcast serve` with no settings but its folder."""
    with Deployment(tmp_path_factory.mktemp("plain")) as deployment:
        yield deployment


@pytest.fixture(scope="session")
def api(plain):
    """An httpx.Client on that server."""
    return plain.client()


@pytest.fixture(scope="session")
def postgres():
    with closing(Postgres()) as server:
        yield server.start()


@pytest.fixture(scope="session")
def _embedded(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("embedded"), **GUARDED) as deployment:
        yield deployment


@pytest.fixture(scope="session")
def _production(tmp_path_factory, postgres):
    with Deployment(tmp_path_factory.mktemp("production"), postgres, **GUARDED) as deployment:
        yield deployment


@pytest.fixture
def embedded(_embedded):
    """SQLite and a pool, with the keys of alice and bob, one study process, short leases and tests.faulty."""
    return _embedded.ready()


@pytest.fixture
def production(_production):
    """The same on Postgres, Redis and one Celery worker."""
    return _production.ready()


@pytest.fixture(params=["embedded", "production"])
def deployment(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def alice(deployment):
    with closing(deployment.client("key-of-alice")) as client:
        yield client


@pytest.fixture
def bob(deployment):
    with closing(deployment.client("key-of-bob")) as client:
        yield client
