"""Runs in a process of their own, which leaves the page quick and can be ended at any moment."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from covidabm.basics.errors import InputError, collecting_warnings
from covidabm.engine.model import CityModel, watch
from covidabm.ensembles.shipping import pack
from covidabm.scenarios.scenario import Scenario

Rows = list[dict[str, Any]]
# Mesa first, as that is quicker.
_PROGRAM = f"import mesa, {__name__} as background; background.work()"


class Job:
    """Runs of a scenario on one city, with random seeds from the scenario's own up.

    Jobs that share a `turn` wait for one another. `changed` is called on another thread.
    """

    def __init__(
        self, scenario: Scenario, count: int, turn: threading.Lock, changed: Callable[[], None]
    ) -> None:
        self.scenario, self.count = scenario, count
        self.runs: list[Rows] = []
        """The daily table of each so far."""
        self.error = ""
        self.busy = True
        self._orders = pickle.dumps((count, pack(scenario, {})))
        self._process: subprocess.Popen[bytes] | None = None
        self._guard, self._changed = threading.Lock(), changed
        threading.Thread(target=self._watch, args=[turn], daemon=True).start()

    @property
    def finished(self) -> list[Rows]:
        return [rows for rows in self.runs if len(rows) > self.scenario.days]

    @property
    def progress(self) -> float:
        return sum(map(len, self.runs)) / (self.count * (self.scenario.days + 1))

    def cancel(self) -> None:
        with self._guard:
            self.busy = False
            if self._process:
                self._process.kill()

    def _watch(self, turn: threading.Lock) -> None:
        with turn:
            try:
                if process := self._start():
                    with suppress(BrokenPipeError), process:
                        self._listen(process)
            except OSError as error:
                self.error = f"Another process could not be started: {error}."
        if self.busy and not self.error and len(self.finished) < self.count:
            self.error = "Its process ended early, most likely for want of memory."
        self.busy = False
        self._changed()

    def _start(self) -> "subprocess.Popen[bytes] | None":
        with self._guard:
            if self.busy:
                # -P: a file in the working folder must not stand in for a library.
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _PROGRAM],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ
                    | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                    start_new_session=True,
                )
            return self._process

    def _listen(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin and process.stdout
        process.stdin.write(self._orders)
        process.stdin.close()
        with suppress(EOFError, pickle.UnpicklingError):
            while not isinstance(message := pickle.load(process.stdout), str):
                run, row = message
                if run == len(self.runs):
                    self.runs.append([row])
                else:
                    self.runs[run].append(row)
                self._changed()
            self.error = message


def work() -> None:
    """The other process. If the page's server has gone, its next report ends it."""
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A user's policy may print.

    def report(message: Any) -> None:
        try:
            pickle.dump(message, pipe)
            pipe.flush()
        except OSError:
            os._exit(0)

    try:
        count, packed = pickle.load(sys.stdin.buffer)
        scenario, _ = pickle.loads(packed)
        with collecting_warnings([]):
            city = scenario._build_city()
            for run in range(count):
                model = CityModel(city, settings=scenario, rng=(scenario.seed + run) % 2**63)
                report((run, watch(model).rows[0]))
                for _ in range(scenario.days):
                    model.step_day()
                    report((run, watch(model).rows[-1]))
    except Exception as error:
        report(str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}")
