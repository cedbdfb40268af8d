"""Real servers for tests and benchmarks: private, on free loopback ports, and in folders of their own."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import psutil

from tests.reference import ROOT, unavailable

TAILCAST = (sys.executable, "-m", "tailcast_cli")
#: The same command, with jobs that misbehave on request.
FAULTY = (sys.executable, "-m", "tests.faulty")
# Long enough to compile every kernel on a busy machine.
START_SECONDS = 400


def until(condition, seconds=60, what=None):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what or condition}"
        time.sleep(0.03)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def environment(**settings):
    """This process's environment with these settings only, so that no configured database is touched."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith("TAILCAST_") or k == "TAILCAST_CACHE_DIR"}
    return kept | {f"TAILCAST_{name.upper()}": str(value) for name, value in settings.items()}


def connect(url, **options):
    # There is no TLS here, and loading the certificates would take longer than most tests.
    return httpx.Client(base_url=url, timeout=130, trust_env=False, verify=False, **options)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Process:
    """A command in a process group of its own, which can be stopped and started again."""

    def __init__(self, command, log, **options):
        self.command, self.log, self.options = [str(word) for word in command], Path(log), options
        self.popen = None

    def start(self):
        self.log.touch()
        self.log_start = self.log.stat().st_size
        with self.log.open("ab") as log:
            self.popen = subprocess.Popen(
                self.command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                **self.options,
            )
        return self

    @property
    def running(self):
        return self.popen is not None and self.popen.poll() is None

    def output(self):
        """Since the latest start."""
        return self.log.read_bytes()[self.log_start :].decode(errors="replace")

    def await_output(self, text, count=1):
        def seen():
            assert self.running, f"{' '.join(self.command)} exited:\n{self.output()}"
            return self.output().count(text) >= count

        until(seen, START_SECONDS, text)
        return self

    def lines(self):
        """The JSON lines of the log."""
        return [json.loads(line) for line in self.output().split("\n")[:-1] if line.startswith("{")]

    def family(self):
        parent = psutil.Process(self.popen.pid)
        return [parent, *parent.children(recursive=True)]

    def signal_all(self, number):
        os.killpg(self.popen.pid, number)

    def stop(self, number=signal.SIGTERM):
        """Signals the main process alone, and gives its exit code."""
        self.popen.send_signal(number)
        return self.popen.wait(60)

    def kill(self):
        if self.running:
            self.signal_all(signal.SIGKILL)
            self.popen.wait()


class Postgres(Process):
    def __init__(self):
        found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
        if found[-1] is None:
            unavailable("PostgreSQL's server is not installed: apt-get install postgresql")
        binaries, self.port, self._databases = Path(found[-1]).resolve().parent, free_port(), 0
        self.folder = Path(tempfile.mkdtemp(prefix="tailcast-postgres-"))
        options = {"cwd": self.folder}
        if os.geteuid() == 0:  # Postgres refuses to run as root.
            shutil.chown(self.folder, "postgres")
            options["user"] = "postgres"
        data = self.folder / "data"
        initdb = [binaries / "initdb", "-D", data, "-U", "tailcast", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run([*initdb, "--locale=C"], check=True, capture_output=True, **options)
        command = [binaries / "postgres", "-D", data, "-p", self.port, "-h", "127.0.0.1", "-k", ""]
        super().__init__([*command, "-c", "max_connections=200"], self.folder / "log", **options)

    def start(self):
        return super().start().await_output("ready to accept connections")

    def sql(self, statement, url=None):
        import psycopg

        with psycopg.connect(url or self._url("postgres"), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def new_database(self):
        """The URL of an empty database."""
        self._databases += 1
        self.sql(f"CREATE DATABASE test{self._databases}")
        return self._url(f"test{self._databases}")

    def follow(self, primary):
        """Starts as a standby of that server."""
        data, backup = self.folder / "data", Path(self.command[0]).with_name("pg_basebackup")
        shutil.rmtree(data)
        command = [backup, "-d", primary._url("postgres"), "-D", data, "-R", "-c", "fast", "--no-sync"]
        subprocess.run(command, check=True, capture_output=True, **self.options)
        return super().start().await_output("ready to accept read-only connections")

    @contextlib.contextmanager
    def frozen(self):
        self.family()[0].suspend()
        # Each of its processes leads a group of its own, so no one signal reaches them all.
        family = self.family()
        try:
            for process in family:
                process.suspend()
            yield
        finally:
            for process in family:
                process.resume()

    def crash(self):
        """Its immediate shutdown, after which it must recover from its log."""
        self.stop(signal.SIGQUIT)

    def close(self):
        if self.running:
            self.crash()
        shutil.rmtree(self.folder)

    def _url(self, database):
        return f"postgresql://tailcast@127.0.0.1:{self.port}/{database}"


class Redis(Process):
    """It keeps nothing over a restart."""

    def __init__(self, folder):
        if shutil.which("redis-server") is None:
            unavailable("Redis is not installed: apt-get install redis-server")
        port = free_port()
        self.url = f"redis://127.0.0.1:{port}/0"
        command = ["redis-server", "--port", port, "--bind", "127.0.0.1", "--save", ""]
        super().__init__(command, folder / "redis.log", cwd=folder)

    def start(self):
        return super().start().await_output("Ready to accept connections")

    def client(self):
        import redis

        return redis.Redis.from_url(self.url)


class Deployment:
    """An API on SQLite with its own pool; or, given a Postgres, with Celery workers on that and Redis."""

    def __init__(self, folder, postgres=None, *, command=TAILCAST, workers=1, cwd=ROOT, **settings):
        self.folder, self.postgres, self.redis, self.workers = Path(folder), postgres, None, []
        self.folder.mkdir(parents=True, exist_ok=True)
        self._command, self._worker_count, self._cwd, self._clients = command, workers, cwd, []
        self.settings = {"data_dir": self.folder, **settings}
        if postgres is not None:
            self.redis = Redis(self.folder)
            self.settings |= {"database_url": postgres.new_database(), "broker_url": self.redis.url}
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        self.api = self.process("api", "serve", "--port", port)

    def process(self, name, *arguments):
        options = {"env": environment(**self.settings), "cwd": self._cwd}
        return Process([*self._command, *arguments], self.folder / f"{name}.log", **options)

    def add_worker(self):
        self.workers.append(self.process(f"worker{len(self.workers)}", "worker"))
        return self.workers[-1].start().await_output("Worker ready", 2)

    def client(self, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        self._clients.append(connect(self.url, headers=headers))
        return self._clients[-1]

    def ready(self):
        """Starts whatever is not running, and waits for /readyz."""
        for process in (self.postgres, self.redis, self.api):
            if process is not None and not process.running:
                process.start()
        self.api.await_output("Tailcast is ready")
        # After the API, so that the kernels are compiled only once.
        for worker in self.workers:
            (worker if worker.running else worker.start()).await_output("Worker ready", 2)
        with connect(self.url) as client:
            until(lambda: client.get("/readyz").is_success, what="/readyz")
        return self

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            stack.push(self)
            if self.postgres is not None:
                from tailcast_store import schema
                from tailcast_store.database import Database
                from tailcast_store.settings import Settings

                with contextlib.closing(
                    Database(Settings(database_url=self.settings["database_url"]))
                ) as database:
                    schema.migrate(database)
                self.workers = [self.process(f"worker{n}", "worker") for n in range(self._worker_count)]
            self.ready()
            stack.pop_all()
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        for client in self._clients:
            client.close()
        for process in (*self.workers, self.api, self.redis):
            if process is not None:
                process.kill()


@contextlib.contextmanager
def production(**options):
    """A deployment with a Postgres of its own, for a benchmark."""
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.closing(Postgres()) as postgres,
        Deployment(folder, postgres.start(), **options) as deployment,
    ):
        yield deployment
