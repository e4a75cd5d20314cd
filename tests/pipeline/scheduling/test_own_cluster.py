"""The default cluster, started by these tests: whom it admits, and how it ends."""

import asyncio
import logging
import os
import stat
from http.cookiejar import CookieJar
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

import psutil
import pytest
from distributed import Client, rpc
from real_processes import wait_for

from broydenlab._scheduling.connection import open_pool
from broydenlab._scheduling.options import Options
from broydenlab._scheduling.privacy import temporary_keys


def ports(processes):
    return {c.laddr.port for process in processes for c in process.net_connections() if c.status == "LISTEN"}


@pytest.fixture(scope="class")
def ports_before():
    return ports([psutil.Process()])


@pytest.fixture(scope="class")
def pool(ports_before):
    with open_pool(Options(workers=1, progress=False)) as pool:
        pool.client.wait_for_workers(1)
        yield pool


def addresses(pool):
    (worker,) = pool.client.cluster.scheduler.workers.values()
    return [pool.client.scheduler.address, worker.address, worker.nanny]


class TestAdmission:
    def test_a_plain_client_is_turned_away(self, pool):
        with pytest.raises(OSError):
            Client(pool.client.scheduler.address.replace("tls:", "tcp:"), timeout=1, set_as_default=False)
        assert pool.client.submit(abs, -1).result() == 1

    def test_no_process_answers_without_the_clusters_key(self, pool):
        async def ask(address, arguments):
            async with rpc(address, connection_args=arguments, timeout=5) as server:
                return await asyncio.wait_for(server.identity(), 10 if arguments is ours else 0.3)

        ours = pool.client.security.get_connection_args("client")
        other = temporary_keys().get_connection_args("client")
        other["ssl_context"].load_verify_locations(cadata=pool.client.security.tls_ca_file)  # it trusts us
        for address in addresses(pool):
            assert asyncio.run(ask(address, ours))["id"]
            for attempt in ((address, other), (address.replace("tls:", "tcp:"), {})):
                with pytest.raises(OSError):
                    asyncio.run(ask(*attempt))

    def test_the_only_other_port_is_the_dashboard_and_it_wants_its_token(self, pool, ports_before):
        worker = psutil.Process(pool.client.submit(os.getpid).result())
        dashboard = pool.client.cluster.scheduler.http_server.port
        expected = {dashboard, *(int(address.rpartition(":")[2]) for address in addresses(pool))}
        assert ports([psutil.Process(), worker]) - ports_before == expected

        browser = build_opener(ProxyHandler({}), HTTPCookieProcessor(CookieJar()))
        for page in ("status", "json/counts.json", "info/main/logs.html", "status?token=%E9"):
            with pytest.raises(HTTPError, match="403"):
                browser.open(f"http://127.0.0.1:{dashboard}/{page}")
        assert browser.open(pool.dashboard).url == f"http://127.0.0.1:{dashboard}/status"
        assert b'"workers": 1' in browser.open(f"http://127.0.0.1:{dashboard}/json/counts.json").read()

    def test_the_scratch_space_is_private_and_holds_no_key(self, pool):
        (scratch,) = pool.client.run(lambda dask_worker: dask_worker.local_directory).values()
        home = Path(scratch).parents[1]
        assert stat.S_IMODE(home.stat().st_mode) == 0o700
        assert not any(b"PRIVATE KEY" in path.read_bytes() for path in home.rglob("*") if path.is_file())


@pytest.mark.parametrize("arrived", [0, 1, 2])
def test_the_end_leaves_nothing_and_gives_dask_no_error_to_log(arrived):
    """The handler is no stream, so the silencing of Dask's log passes it by."""
    errors, handler = [], logging.Handler()
    handler.emit = lambda record: errors.append(record.getMessage()) if record.exc_info else None
    loggers = [logging.getLogger(name) for name in ("distributed", "tornado.application", "asyncio")]
    before = set(psutil.Process().children())
    for logger in loggers:
        logger.addHandler(handler)
    try:
        with open_pool(Options(workers=2, progress=False)) as pool:
            scheduler = pool.client.cluster.scheduler
            wait_for(lambda: len(scheduler.workers) >= arrived, pause=0.001)
            futures = pool.client.map(abs, range(50))  # so that messages are on their way
    finally:
        for logger in loggers:
            logger.removeHandler(handler)
    assert not errors and len(futures) == 50
    left = set(psutil.Process().children()) - before
    assert all("resource_tracker" in " ".join(process.cmdline()) for process in left)
    assert not Path(scheduler.local_directory).parents[1].exists()
