"""Runs on Dask: on a scheduler of our own with local processes, or on the user's cluster."""

import inspect
import logging
import pickle
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, suppress
from typing import Any

import dask
import distributed

from covidabm.basics.errors import ClusterWarning, InputError, warn
from covidabm.ensembles.cities import CityFile
from covidabm.ensembles.fingerprint import environment
from covidabm.ensembles.members import Finished
from covidabm.ensembles.processes import Processes
from covidabm.ensembles.task import Job, perform, perform_call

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
_FETCH_SECONDS = 5
_POLL_SECONDS = 0.25
_MOST_LOSSES = 20
"""How often in a row a run or a city may be lost, with no run finishing in between."""


class Cluster:
    def __init__(self, scheduler: Any, processes: Processes | None) -> None:
        self._processes = processes
        self._sent: dict[CityFile, distributed.Future] = {}
        self._trouble: str | None = None
        self._one_is_done = threading.Event()
        self._looked_at = time.monotonic()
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

    def run(self, jobs: Mapping[str, Job]) -> Iterator[tuple[str, Finished]]:
        """Each run's key and results, as they finish."""
        pending: dict[distributed.Future, tuple[str, distributed.Future | None]] = {}
        needing_city: list[str] = []
        losses: Counter[str] = Counter()

        def submit(key: str, city: distributed.Future | None) -> None:
            task = (environment(), jobs[key].pack(), city)
            pending[future := self._client.submit(perform, *task, pure=False)] = key, city
            future.add_done_callback(lambda _: self._one_is_done.set())

        def lose(key: str) -> None:
            losses[key] += 1
            if losses[key] > _MOST_LOSSES:
                raise InputError("The cluster keeps losing runs. Check its workers' logs.")

        try:
            for key in jobs:
                submit(key, None)
            while pending or needing_city:
                while needing_city and "running" in self._statuses():
                    try:
                        submit(needing_city[0], self._send(jobs[needing_city[0]]))
                        del needing_city[0]
                    except InputError:
                        raise
                    except Exception:  # Dask has many ways to say that a worker has gone.
                        lose(needing_city[0])
                        break
                self._wait(list(pending))
                for future, (key, city) in list(pending.items()):
                    if future.done() or _is_lost(city):
                        del pending[future]
                        if (reply := self._reply(future, jobs[key], city)) is None:
                            lose(key)
                            needing_city.append(key)
                        else:
                            losses.clear()
                            yield key, jobs[key].read(reply)
        finally:
            if pending and self._client.status == "running":
                with suppress(OSError):
                    self._client.cancel(list(pending))

    def call(
        self, function: Callable[..., Any], calls: Mapping[int, tuple[Any, ...]]
    ) -> Iterator[tuple[int, Any]]:
        """Each call's key and answer. A call holds all its data, so Dask can make it again."""
        pending: dict[distributed.Future, int] = {}
        try:
            for key, arguments in calls.items():
                packed = pickle.dumps((function, arguments))
                future = self._client.submit(perform_call, environment(), packed, pure=False)
                future.add_done_callback(lambda _: self._one_is_done.set())
                pending[future] = key
            while pending:
                self._wait(list(pending))
                for future in [future for future in pending if future.done()]:
                    if (reply := self._fetch(future, None)) is not None:
                        yield pending.pop(future), pickle.loads(reply)
        except (CancelledError, distributed.KilledWorker):
            raise InputError("The cluster lost a run. Check its logs, and repeat this.") from None
        finally:
            if pending and self._client.status == "running":
                with suppress(OSError):
                    self._client.cancel(list(pending))

    def _reply(
        self, future: distributed.Future, job: Job, city: distributed.Future | None
    ) -> bytes | None:
        """None if the run must be sent again, together with its city."""
        self._check_connection()
        try:
            reply = self._fetch(future, city)
        except CancelledError:
            return None
        except distributed.KilledWorker:
            raise InputError(
                f"Several workers died on the run of '{job.member.name}' with random seed "
                f"{job.member.seed}, most likely for want of memory. Use fewer workers, or a "
                "smaller population."
            ) from None
        except Exception:
            if not _is_lost(city):
                raise
            return None
        finally:
            future.release()
        if self._processes:
            self._processes.deaths = 0
        return reply

    def _fetch(self, future: distributed.Future, city: distributed.Future | None) -> bytes | None:
        """A finished run's worker can go before it is read, and Dask would then wait for ever."""
        seconds = _FETCH_SECONDS
        while future.done():
            with suppress(TimeoutError):
                return future.result(timeout=seconds)
            if future.status == "error":  # The run's own error, and not our wait's.
                return future.result()
            if _is_lost(city):
                break
            self._check_connection()
            seconds *= 2
        return None

    def _wait(self, futures: list[distributed.Future]) -> None:
        """For a moment, or until one of them is done."""
        self._check_connection()
        self._tend()
        # Not `distributed.wait`, which leaves a task behind for every future when it times out.
        self._one_is_done.clear()
        if not any(future.done() for future in futures):
            self._one_is_done.wait(_POLL_SECONDS)
        if not self._processes and time.monotonic() - self._looked_at > _PATIENCE_SECONDS:
            self._looked_at, before = time.monotonic(), self._trouble
            self._trouble = _trouble_with(self._statuses())
            if self._trouble and self._trouble != before:
                warn(self._trouble, ClusterWarning)

    def _statuses(self) -> list[str]:
        self._check_connection()
        # Newer versions of Dask list only five workers unless asked for all.
        is_limited = "n_workers" in inspect.signature(self._client.scheduler_info).parameters
        info = self._client.scheduler_info(**({"n_workers": -1} if is_limited else {}))
        return [worker["status"] for worker in info.get("workers", {}).values()]

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise InputError("The Dask scheduler has gone. Start it again, and repeat this.")

    def _tend(self) -> None:
        if self._processes:
            self._processes.tend(self._client.scheduler.address)

    def _send(self, job: Job) -> distributed.Future:
        """Give the cluster a copy of a city, for workers that do not find it on their disk."""
        if job.file not in self._sent or _is_lost(self._sent[job.file]):
            self._sent[job.file] = self._client.scatter(job.city, hash=False, timeout=1)
        return self._sent[job.file]


def _is_lost(city: distributed.Future | None) -> bool:
    return city is not None and city.status != "finished"


def _trouble_with(statuses: list[str]) -> str | None:
    if not statuses:
        return "The cluster has no workers. The runs will go on when one joins."
    if paused := statuses.count("paused"):
        return (
            f"Dask has paused {paused} of the cluster's {len(statuses)} workers for want of "
            "memory, and a paused worker starts no run. Give each a higher --memory-limit, or "
            "use a smaller population."
        )
    return None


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
