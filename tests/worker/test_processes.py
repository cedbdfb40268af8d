import subprocess
import sys

from tests.reference import ROOT
from tests.servers import environment

START = """
import sys
import tailcast_service.app, tailcast_worker.celery_worker
from tailcast_worker import loading
loading.warm_up()
print(*sys.modules)
"""


def test_a_start_does_not_wait_for_slow_libraries_that_few_requests_need():
    loaded = set(
        subprocess.check_output([sys.executable, "-c", START], cwd=ROOT, env=environment(), text=True).split()
    )
    assert "tailcast.volatility.garch" in loaded
    assert not loaded & {"alembic", "matplotlib", "pandas", "scipy.optimize", "scipy.stats"}
