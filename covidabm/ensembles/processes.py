"""Local worker processes.

Dask's own are started by `multiprocessing`, which runs the user's script again in each unless
it has a main guard. These are plain subprocesses, which never see that script.
"""

import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from covidabm.basics.errors import InputError
from covidabm.files.scratch import scratch_folder

_MOST_DEATHS_IN_A_ROW = 3
# Imports are quicker with Mesa first, and without the garbage collector, which `main` turns on.
_PROGRAM = """
import gc; gc.disable()
from covidabm.basics.imports import import_mesa_lightly; import_mesa_lightly()
from covidabm.ensembles.worker import main; main()
"""
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "DASK_LOGGING__DISTRIBUTED": "critical",
    "PYTHONUNBUFFERED": "1",
}


class Processes:
    def __init__(self) -> None:
        self.running: list[subprocess.Popen[bytes]] = []
        self.deaths = 0
        """How many have died since a run last finished."""
        self._waiting: list[subprocess.Popen[bytes]] = []
        self._folder = scratch_folder()

    def grow_to(self, count: int) -> None:
        while len(self.running) < count:
            # -P: a file in the working folder must not stand in for a library.
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM],
                stdin=subprocess.PIPE,
                env=_ENVIRONMENT | dict(os.environ) | {"PYTHONPATH": _import_path()},
                start_new_session=True,
            )
            self.running.append(process)
            self._waiting.append(process)

    def tend(self, address: str) -> None:
        """Replace any that have died, and tell new ones where the scheduler is."""
        count, dead = len(self.running), [p for p in self.running if p.poll() is not None]
        for process in dead:
            self.running.remove(process)
            _end(process)
        self.deaths += len(dead)
        if self.deaths > _MOST_DEATHS_IN_A_ROW * count:
            raise InputError(
                f"Worker processes keep dying (exit code {dead[-1].returncode}), most likely for "
                "want of memory. Use fewer workers, or a smaller population."
            )
        self.grow_to(count)
        orders = {
            "address": address,
            "folder": self._folder.name,
            "path": list(map(str, sys.path)),
            "parent": os.getpid(),
        }
        while self._waiting:
            if (pipe := self._waiting.pop().stdin) and not pipe.closed:
                with suppress(OSError):
                    pipe.write(json.dumps(orders).encode() + b"\n")
                    pipe.flush()

    def close(self) -> None:
        while self.running:
            _end(self.running.pop())
        self._folder.cleanup()


def _import_path() -> str:
    """So that workers find the same covidabm, even if it was never installed."""
    home = str(Path(__file__).parents[2])
    installed = Path(home).name in ("site-packages", "dist-packages")
    return os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), "" if installed else home]))


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()
    if process.stdin:
        with suppress(OSError):
            process.stdin.close()
