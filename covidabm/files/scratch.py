"""Temporary folders, which the next program clears if a kill has left them behind."""

import os
import platform
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

_PREFIX = "covidabm-scratch-"
_OWNER = ".owner"


def scratch_folder() -> "tempfile.TemporaryDirectory[str]":
    """A large city's file can take gigabytes, and a batch system kills without warning."""
    for owner in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{_OWNER}"):
        with suppress(OSError, ValueError):
            machine, _, pid = owner.read_text("utf-8").rpartition(" ")
            if machine == _machine() and not psutil.pid_exists(int(pid)):
                shutil.rmtree(owner.parent)
    folder = tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True)
    Path(folder.name, _OWNER).write_text(f"{_machine()} {os.getpid()}", "utf-8")
    return folder


def _machine() -> str:
    """Where a process's number means the same: a cluster's nodes and containers share disks."""
    try:
        return f"{platform.node()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return platform.node()
