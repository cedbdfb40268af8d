"""A server for one command: on a free loopback port, with its own key, and a folder that goes with it."""

import json
import os
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tailcast.client import TailcastError
from tailcast.interface.terminal import Failure, console
from tailcast.numerics.kernel_cache import cache_folder

_COMPILING = "The first start compiles the models, which takes up to a minute. Later ones take seconds."
#: A start that takes longer is compiling what an upgrade or an interruption left to do.
_USUAL_START_SECONDS = 10.0
_NOT_INHERITED = ("TAILCAST_DATABASE_URL", "TAILCAST_BROKER_URL")


def must_compile() -> bool:
    try:
        return not any(cache_folder().glob("*"))
    except RuntimeError as error:
        raise Failure(str(error)) from None


@contextmanager
def private_server() -> Iterator[tuple[str, str]]:
    """Its URL and API key. It stores nothing that lasts, so it is stopped without ceremony."""
    key, compiling = secrets.token_hex(16), must_compile()
    with tempfile.TemporaryDirectory(prefix="tailcast-", ignore_cleanup_errors=True) as folder:
        log = Path(folder) / "log"
        with log.open("wb") as written:
            server = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, folder],
                stdin=subprocess.PIPE,
                stdout=written,
                stderr=written,
                env=_environment(folder, key),
                start_new_session=True,
            )
        with server:
            try:
                yield _await_url(server, log, compiling), key
            except TailcastError as error:
                if error.status not in (None, 500):
                    raise
                raise Failure(f"{error.message} The log is kept in {_keep(log)}.") from error
            finally:
                _kill_group(server.pid)


def _keep(log: Path) -> str:
    with tempfile.NamedTemporaryFile(prefix="tailcast-", suffix=".log", delete=False) as kept:
        kept.write(log.read_bytes())
    return kept.name


def _environment(folder: str, key: str) -> dict[str, str]:
    inherited = {name: value for name, value in os.environ.items() if name.upper() not in _NOT_INHERITED}
    found_here = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    return inherited | {
        "PYTHONPATH": os.pathsep.join(found_here),
        "TMPDIR": folder,
        "TAILCAST_DATA_DIR": folder,
        "TAILCAST_API_KEYS": f"cli:{key}",
        "TAILCAST_LOG_FORMAT": "json",
        "TAILCAST_LOG_LEVEL": "info",
    }


def _await_url(server: "subprocess.Popen[bytes]", log: Path, compiling: bool) -> str:
    screen = console(stderr=True)
    explain_at = time.monotonic() + (0 if compiling else _USUAL_START_SECONDS)
    with screen.status("Starting"):
        while True:
            ended = server.poll() is not None
            lines = log.read_text(errors="replace").split("\n")[:-1]
            for line in lines:
                if line.startswith("{") and '"url"' in line:
                    return json.loads(line)["url"]
            if ended:
                cause = lines[-1].removeprefix("Error: ") if lines else f"exit code {server.returncode}"
                raise Failure(f"The embedded server did not start: {cause}")
            if time.monotonic() >= explain_at:
                screen.print(_COMPILING, soft_wrap=True)
                explain_at = float("inf")
            time.sleep(0.05)


def _kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):  # It has ended already.
        if sys.platform == "win32":  # Its children end when they see it gone.
            os.kill(leader, signal.SIGTERM)
        else:
            os.killpg(leader, signal.SIGKILL)


def _serve(folder: str) -> None:
    """Standard input closes when the command ends, even if it is killed."""

    def end_with_command() -> None:
        os.read(0, 1)
        shutil.rmtree(folder, ignore_errors=True)
        _kill_group(os.getpid())

    from tailcast_cli import app

    threading.Thread(target=end_with_command, daemon=True).start()
    app(["serve", "--host", "127.0.0.1", "--port", "0"])


if __name__ == "__main__":
    _serve(sys.argv[1])
