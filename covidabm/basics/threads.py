"""Sharing one run's work among cores. numpy lets go of Python's lock on large arrays."""

import ctypes
import os
import sys
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

from covidabm.basics.errors import InputError

MAX_THREADS = 64
_USUAL_MOST = 4
"""A step has nine spaces of unequal size, so more threads would mostly wait."""


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def thread_count(asked: Any) -> int:
    if asked is None:
        return min(usable_cores(), _USUAL_MOST)
    if isinstance(asked, bool) or asked not in range(1, MAX_THREADS + 1):
        raise InputError(f"threads must be a whole number from 1 to {MAX_THREADS}, not {asked!r}.")
    return int(asked)


def helpers(count: int) -> Executor:
    """Threads for one piece of work. None outlives it, so a model can be copied or forked."""
    return ThreadPoolExecutor(count) if count else _NoHelpers()


def give_back_memory() -> None:
    """glibc keeps what a thread has freed for that thread alone, which may never come again."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


class _NoHelpers(Executor):
    def submit(self, work: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        done: Future[Any] = Future()
        done.set_result(work(*arguments, **keywords))
        return done
