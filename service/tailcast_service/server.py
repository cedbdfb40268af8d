"""`tailcast serve`: the API, with its own pool of processes or with a broker."""

import asyncio
import math
import signal
import socket
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial

import uvicorn

from tailcast_service.access import is_loopback
from tailcast_service.protocol import with_read_timeout
from tailcast_store import schema
from tailcast_store.database import Database
from tailcast_store.settings import Settings, SetupError
from tailcast_worker import loading, logs, sweeper
from tailcast_worker.bus import Bus
from tailcast_worker.pool import Pool
from tailcast_worker.processes import Flag

# Longer than clients and load balancers keep an idle connection, so that they never reuse one as it closes.
_KEEP_ALIVE_SECONDS = 75


def serve(settings: Settings, host: str, port: int) -> None:
    if not (is_loopback(host) or settings.api_keys or settings.allow_open_access):
        raise SetupError(
            f"Without keys, anyone who can reach {host} could use this service. Set TAILCAST_API_KEYS="
            "name:key, or TAILCAST_ALLOW_OPEN_ACCESS=true if something else guards it."
        )
    _listen(host, port).close()  # Better to hear of a taken port now than after compiling.
    broker = None
    if settings.broker_url is not None:
        from tailcast_worker.broker import Broker

        broker = Broker(settings)
    with closing(Database(settings)) as database:
        if database.is_sqlite:
            schema.migrate(database)
        schema.require_current(database)
    logs.info("Loading the models. The first start compiles them, which takes up to a minute")
    loading.warm_up()
    with ExitStack() as stack:
        if broker is None:
            pool = Pool(settings)
            stack.callback(pool.stop)
            _run(settings, host, port, pool.bus, pool.checks, pool)
        else:
            broker.connect()
            # With no worker at all, the queues' lengths must still be true, or nothing would start one.
            sweep = partial(
                sweeper.sweep, settings.model_copy(update={"retention_days": None}), broker, Flag()
            )
            threading.Thread(target=sweep, name="sweeper", daemon=True).start()
            _run(settings, host, port, broker, broker.checks, None)


def _run(
    settings: Settings,
    host: str,
    port: int,
    bus: Bus,
    checks: Callable[[], dict[str, bool]],
    pool: Pool | None,
) -> None:
    # Imported after the pool has forked, since its processes need none of it.
    with loading.for_good():
        from tailcast_service.app import create_app
        from tailcast_service.context import Service
        from tailcast_service.tables import ensure_sample
        from tailcast_worker.inputs import Inputs

        app, database = create_app(settings), Database(settings)
        ensure_sample(database)
        service = app.state.service = Service(
            settings, database, Inputs(database, settings.scenario_cache_bytes), bus, checks
        )

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            loop = asyncio.get_running_loop()

            def wake(job_ids: list[str]) -> None:
                with suppress(RuntimeError):  # The loop has closed, and nobody waits.
                    loop.call_soon_threadsafe(service.waiters.wake, job_ids)

            threading.Thread(target=bus.listen, args=(wake,), name="endings", daemon=True).start()
            logs.info(f"Tailcast is ready at {url}{settings.root_path}/docs", url=url)

        async def on_tick(self, counter: int) -> bool:
            leaving = await super().on_tick(counter)
            if leaving:
                service.waiters.close()
            elif pool is not None and counter % 10 == 0:
                pool.revive()
            return leaving

    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        http=with_read_timeout(settings.read_timeout_seconds),
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=math.ceil(settings.shutdown_seconds) + 1,
    )
    listener = _listen(host, port)
    url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
    server = Server(config)
    # Uvicorn raises the signal again once it has stopped, which by default would end the process at once.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, server.handle_exit)
    with closing(database):
        server.run([listener])


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise SetupError(
            f"Cannot listen on {host}:{port}: {error.strerror}. Choose another with --port."
        ) from error
    # Accepted connections inherit this. Without it an answer's body can wait 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
