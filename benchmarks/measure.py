"""Running one measurement in a process of its own."""

import compileall
import io
import json
import os
import platform
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


def run_alone(*arguments: object, cores: int = 1, code: Path | None = None) -> dict[str, Any]:
    """Run Python with these arguments, and give its wall time and peak memory.

    `code` is a folder to import covidabm from. If the last line that it prints is a JSON
    object, that is added.
    """
    started = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    environment = os.environ | _ONE_THREAD | ({"PYTHONPATH": str(code)} if code else {})
    child = psutil.Popen(command, stdout=subprocess.PIPE, text=True, env=environment, cwd=code)
    if hasattr(child, "cpu_affinity"):
        child.cpu_affinity(child.cpu_affinity()[-cores:])
    printed = child.stdout.read()
    if hasattr(os, "wait4"):
        _, status, usage = os.wait4(child.pid, 0)
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    else:
        peak, status = child.memory_info().peak_wset, child.wait()
    if status:
        sys.exit(f"This failed: {' '.join(command)}")
    last = printed.strip().splitlines()[-1]
    figures = json.loads(last) if last.startswith("{") else {}
    return figures | {"whole_seconds": time.perf_counter() - started, "peak_mb": peak / 1e6}


@contextmanager
def code_at(revision: str) -> Iterator[Path]:
    """A folder with the package as it was at a commit, compiled as an installation would be."""
    command = ["git", "archive", revision, "covidabm"]
    packed = subprocess.check_output(command, cwd=Path(__file__).parents[1])
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(packed)) as tar:
        tar.extractall(folder, filter="data")
        compileall.compile_dir(folder, quiet=1)
        yield Path(folder).resolve()


def describe_machine() -> str:
    import numpy as np

    memory = psutil.virtual_memory().total / 2**30
    return (
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB; "
        f"Python {platform.python_version()}, numpy {np.__version__}"
    )


def verdict(claim: str, figure: str, met: bool) -> None:
    print(f"{'met   ' if met else 'MISSED'}  {claim}: {figure}")
