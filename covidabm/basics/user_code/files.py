"""The files that the user's code reads. Python announces each one that it opens."""

import hashlib
import os
import sys
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, lru_cache
from importlib.util import source_from_cache
from types import FrameType
from typing import Any

from covidabm.basics.user_code.ownership import is_users_file

_SETTLED_SECONDS = 2
"""File systems keep coarse times, so a newer file may change again without its times showing it."""
_NOT_FILES = ("/proc/", "/sys/", "/dev/")

_watch: ContextVar[tuple[FrameType, dict[str, str]] | None] = ContextVar("watch", default=None)
_read_by: defaultdict[str, dict[str, str]] = defaultdict(dict)


@contextmanager
def watching_reads(found: dict[str, str]) -> Iterator[None]:
    """Note the fingerprint of each file and folder that the user's code reads in this block."""
    _listen()
    token = _watch.set((sys._getframe(2), found))
    try:
        yield
    finally:
        _watch.reset(token)


def ever_read_by(sources: Iterable[str]) -> dict[str, str]:
    """What the code in these files has read in any block, and so may still hold in a cache."""
    return {file: then for source in sources for file, then in _read_by[source].copy().items()}


def content_of(path: str) -> str:
    """The fingerprint of a file, or of the names in a folder. Empty if neither can be read."""
    path = os.path.expanduser(path)
    with suppress(OSError, ValueError):
        if os.path.isdir(path):
            return hashlib.sha256(ascii(sorted(os.listdir(path))).encode()).hexdigest()
        if os.path.isfile(path):
            return file_digest(path)
    return ""


def file_digest(path: str | os.PathLike[str]) -> str:
    status = os.stat(path)
    is_settled = time.time() - max(status.st_mtime, status.st_ctime) > _SETTLED_SECONDS
    read = _read_digest if is_settled else _read_digest.__wrapped__
    return read(os.path.abspath(path), stamp_of(status))


def stamp_of(status: os.stat_result) -> tuple[int, ...]:
    """What changes when a file is written or replaced."""
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


@lru_cache(maxsize=1024)
def _read_digest(path: str, stamp: tuple[int, ...]) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def _listen() -> None:
    sys.addaudithook(_hear)


def _hear(event: str, details: tuple[Any, ...]) -> None:
    if event not in ("open", "os.listdir", "os.scandir") or not (watch := _watch.get()):
        return
    is_written = event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR)
    if is_written or not isinstance(details[0], str | bytes | os.PathLike):
        return
    token = _watch.set(None)  # Taking a fingerprint opens the file too.
    try:
        _note(os.fsdecode(details[0]), sys._getframe(1), *watch)
    finally:
        _watch.reset(token)


def _note(path: str, opener: FrameType, outermost: FrameType, found: dict[str, str]) -> None:
    if path.endswith(".pyc"):
        with suppress(ValueError):
            path = source_from_cache(path)
    is_search = opener.f_code.co_filename.startswith("<frozen importlib") and os.path.isdir(path)
    if is_search or path.startswith(_NOT_FILES) or not is_users_file(path):
        return
    if readers := _users_sources(opener, outermost):
        found.setdefault(path, content := content_of(path))
        for reader in readers:
            _read_by[reader][path] = content


def _users_sources(frame: FrameType | None, outermost: FrameType) -> set[str]:
    """Of the calls under way, unless a library is only importing itself."""
    sources: set[str] = set()
    while frame and frame is not outermost:
        if is_users_file(frame.f_code.co_filename):
            sources.add(frame.f_code.co_filename)
        elif frame.f_code.co_name == "<module>" and not sources:
            break
        frame = frame.f_back
    return sources
