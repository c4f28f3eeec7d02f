"""Locks that the operating system lifts when their process ends, however it ends."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any


class Busy(Exception):
    """Another process or thread holds the lock."""


@contextmanager
def locked(file: Path, wait: bool = False) -> Iterator[None]:
    """Hold the lock called `file`, which is removed afterwards."""
    lock = _acquire(file, wait)
    try:
        yield
    finally:
        # Elsewhere the file must go while it is held; Windows lets it go only when nobody has it.
        steps = [file.unlink, lock.release]
        for step in reversed(steps) if os.name == "nt" else steps:
            with suppress(OSError):
                step()


def _acquire(file: Path, wait: bool) -> Any:
    import filelock

    while True:
        lock = filelock.FileLock(file, timeout=-1 if wait else 0)
        seen = os.open(file, os.O_RDONLY | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
        try:
            lock.acquire()
            # Its last holder may have removed it meanwhile, and a lock on that guards nothing.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(seen), file.stat()):
                    return lock
            lock.release()
        except filelock.Timeout:
            raise Busy from None
        except PermissionError:
            raise
        except (NotImplementedError, OSError):
            return lock  # Some network disks have no locks, and results must still be written.
        finally:
            os.close(seen)
