"""Runs on Dask: on a scheduler of our own with local processes, or on the user's cluster."""

import logging
import pickle
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, suppress
from functools import lru_cache
from typing import Any

import dask
import distributed

from covidabm.basics.errors import InputError, warn
from covidabm.basics.plugins import carry_frames
from covidabm.basics.version import __version__
from covidabm.city import City
from covidabm.ensembles.cities import CityFile
from covidabm.ensembles.members import run_member
from covidabm.ensembles.processes import Processes
from covidabm.ensembles.shipping import pack
from covidabm.results import Results
from covidabm.scenarios.scenario import Scenario

QUIET = {
    "distributed.admin.tick.interval": "1s",
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.scheduler.worker-ttl": None,
    # One run at a time each, so that none waits behind a slow one while a worker is idle.
    "distributed.scheduler.worker-saturation": 1.0,
}
_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 15
_POLL_SECONDS = 0.25
_MOST_TRIES = 4


class Cluster:
    def __init__(self, scheduler: Any, processes: Processes | None) -> None:
        self._processes = processes
        self._sent: dict[CityFile, distributed.Future] = {}
        with ExitStack() as stack:
            if isinstance(scheduler, distributed.Client):
                self._client = scheduler
            else:
                target = _own_scheduler(stack) if scheduler is None else scheduler
                self._client = stack.enter_context(_connect(target))
            self._stack = stack.pop_all()
        self._tend()

    def close(self) -> None:
        self._sent.clear()
        # A client that is trying to reach a lost scheduler logs a traceback as it closes.
        logger = logging.getLogger("distributed.client")
        was_disabled, logger.disabled = logger.disabled, True
        try:
            self._stack.close()
        finally:
            logger.disabled = was_disabled

    def run(
        self, members: Mapping[str, Scenario], files: Mapping[str, CityFile]
    ) -> Iterator[tuple[str, Results]]:
        """Each run's key and results, as they finish."""
        pending: dict[distributed.Future, tuple[str, int]] = {}

        def submit(key: str, tries: int, city: Any = None) -> None:
            task = (__version__, pack(members[key]), files[key], city)
            pending[self._client.submit(_run, *task, pure=False)] = key, tries

        try:
            for key in members:
                submit(key, 1)
            while pending:
                for future in self._finished(list(pending)):
                    key, tries = pending.pop(future)
                    results = self._result(future, members[key])
                    if results is not None:
                        yield key, results
                    elif tries < _MOST_TRIES:
                        submit(key, tries + 1, self._send(files[key]))
                    else:
                        raise InputError("The cluster keeps losing runs. Check its workers' logs.")
        finally:
            if pending and self._client.status == "running":
                with suppress(OSError):
                    self._client.cancel(list(pending))

    def _result(self, future: distributed.Future, member: Scenario) -> Results | None:
        """None if the run must be sent again, together with its city."""
        self._check_connection()
        if future.cancelled():
            return None
        try:
            results = future.result()
        except distributed.KilledWorker:
            raise InputError(
                f"Several workers died on the run of '{member.name}' with seed {member.seed}, most "
                "likely for want of memory. Use fewer workers, or a smaller population."
            ) from None
        finally:
            future.release()
        if self._processes:
            self._processes.deaths = 0
        return results

    def _finished(self, futures: list[distributed.Future]) -> list[distributed.Future]:
        began, warned = time.monotonic(), False
        while not (done := [future for future in futures if future.done()]):
            self._check_connection()
            self._tend()
            with self._client.as_current(), suppress(TimeoutError, CancelledError):
                distributed.wait(futures, _POLL_SECONDS, "FIRST_COMPLETED")
            if not (warned or self._processes) and time.monotonic() - began > _PATIENCE_SECONDS:
                began, warned = time.monotonic(), not self._client.nthreads()
                if warned:
                    warn("The cluster has no workers yet. The runs will begin when one joins.")
        return done

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise InputError("The Dask scheduler has gone. Start it again, and repeat this.")

    def _tend(self) -> None:
        if self._processes:
            self._processes.tend(self._client.scheduler.address)

    def _send(self, file: CityFile) -> distributed.Future:
        """Give the cluster a copy of a city, for workers that cannot see this machine's files."""
        if file not in self._sent or self._sent[file].status != "finished":
            self._sent[file] = self._client.scatter(file.open(), hash=False)
        return self._sent[file]


def _own_scheduler(stack: ExitStack) -> distributed.LocalCluster:
    with dask.config.set(QUIET):
        cluster = distributed.LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
    return stack.enter_context(cluster)


def _connect(scheduler: Any) -> Any:
    try:
        return closing(
            distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        )
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {scheduler} ({error}). Give the address that "
            "'dask scheduler' prints, such as tcp://127.0.0.1:8786."
        ) from None


def _run(version: str, packed: bytes, file: CityFile, city: City | None) -> Results | None:
    if version != __version__:
        raise InputError(f"A worker has covidabm {__version__}, not {version}. Install the same.")
    if city is None and not file.path.is_file():
        return None
    try:
        return run_member(pickle.loads(packed), city or _open(file, file.path.stat().st_mtime_ns))
    except Exception as error:
        carry_frames(error)
        raise


@lru_cache(maxsize=2)
def _open(file: CityFile, modified: int) -> City:
    return file.open()
