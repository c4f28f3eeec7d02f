"""Which files a command has read, so that it never writes over one, and which it has written."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

# By identity, so that a link, or another spelling of a name, is the same file.
_uses: ContextVar[dict[tuple[int, int], tuple[str, str]] | None] = ContextVar("uses", default=None)


@contextmanager
def noting_files() -> Iterator[None]:
    """The span of one command. Outside one nothing is noted: a program may save what it loaded."""
    token = _uses.set({})
    try:
        yield
    finally:
        _uses.reset(token)


def note_input(path: Path) -> None:
    _note(path, "input")


def note_named_inputs(settings: Any, key: str = "") -> None:
    """Note the files that settings name, which may be read much later, or on another machine."""
    if isinstance(settings, dict):
        for name, value in settings.items():
            note_named_inputs(value, str(name))
    elif isinstance(settings, list):
        for value in settings:
            note_named_inputs(value, key)
    elif isinstance(settings, str) and key.split("_")[-1] in ("file", "path", "city"):
        path = Path(os.path.expanduser(settings))
        if os.path.isfile(path):
            note_input(path)


def note_output(path: Path) -> None:
    """Say that a file is the command's own work, even if it has also read it."""
    _note(path, "output")


def is_input(path: Path) -> bool:
    if _uses.get() is not None and path.suffix == ".py" and os.path.isfile(path):
        return True  # The user's modules can be imported at any time, and we write none.
    return _use_of(path) == "input"


def was_used(path: Path) -> bool:
    return _use_of(path) is not None


def _note(path: Path, use: str) -> None:
    if (uses := _uses.get()) is not None and (identity := _identity(path)):
        uses[identity] = use, os.path.abspath(path)


def _use_of(path: Path) -> str | None:
    if not (uses := _uses.get()) or (identity := _identity(path)) not in uses:
        return None
    use, noted = uses[identity]
    # A file that has since been removed may have passed its number on.
    return use if _identity(Path(noted)) == identity else None


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    # Some network disks number no files.
    return status.st_dev, status.st_ino or hash(os.path.normcase(os.path.realpath(path)))
