"""The program of a local worker process, started by `Processes`."""

import asyncio
import gc
import json
import os
import signal
import sys
import threading
import time
from contextlib import suppress

import psutil


async def _serve(address: str, folder: str) -> None:
    from distributed import Worker

    async with Worker(
        address,
        nthreads=1,
        host="127.0.0.1",
        dashboard=False,
        dashboard_address="127.0.0.1:0",
        memory_limit=0,
        local_directory=folder,
        death_timeout=60,
    ) as worker:
        await worker.finished()


def _end_with_parent(parent: int) -> None:
    # Not by reading the pipe: on Windows, a blocked read can hang another thread's imports.
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C does.
    import dask

    from covidabm.ensembles.cluster import QUIET

    gc.freeze()
    gc.enable()
    # The imports above overlap with the parent's building of the city.
    if not (line := sys.stdin.readline()):
        return
    orders = json.loads(line)
    sys.path[:] = orders["path"]
    threading.Thread(target=_end_with_parent, args=[orders["parent"]], daemon=True).start()
    with dask.config.set(QUIET):
        asyncio.run(_serve(orders["address"], orders["folder"]))
