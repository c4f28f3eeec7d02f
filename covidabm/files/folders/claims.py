"""One command at a time owns a folder, and first clears what a killed one left in it."""

import itertools
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from covidabm.files.folders.owner import LOCK, RUNS, STAGE, Folder, Taken
from covidabm.files.folders.record import INTERRUPTED, PLOTS, RESULTS
from covidabm.files.folders.swap import JOURNAL, undo
from covidabm.files.locks import Busy, locked
from covidabm.files.output import StrPath, check_free, clear_drafts, explaining_failure

_owned: ContextVar[tuple[Folder, ...]] = ContextVar("owned", default=())


@contextmanager
def claim(path: StrPath, overwrite: bool = False) -> Iterator[Folder]:
    """Own a folder until the block ends, having cleared what a killed command left in it.

    Within the block, a claim on the same folder gives the same owner.
    """
    path = Path(path)
    check_free(path, overwrite=True, folder=True)
    if owner := _owner_of(path):
        yield owner
        return
    with ExitStack() as stack:
        with explaining_failure(path):
            for missing in reversed([p for p in (path, *path.parents) if not p.exists()]):
                missing.mkdir(exist_ok=True)
                stack.callback(_remove_if_empty, missing)
            try:
                stack.enter_context(locked(path / LOCK))
            except Busy:
                raise Taken(
                    f"Another covidabm is writing {path}. Wait for it, or choose another folder."
                ) from None
            _clear_leftovers(path)
        owner = Folder(path, overwrite)
        stack.callback(_owned.reset, _owned.set((*_owned.get(), owner)))
        yield owner


@contextmanager
def claim_new(stem: str) -> Iterator[Folder]:
    """Own the first of `stem`, `stem-2`, `stem-3` and so on that nobody has used."""
    for number in itertools.count(1):
        path = Path(stem if number == 1 else f"{stem}-{number}")
        # One with a lock may be all that a killed command left.
        if os.path.lexists(path) and not os.path.lexists(path / LOCK):
            continue
        with ExitStack() as stack:
            try:
                folder = stack.enter_context(claim(path))
                folder.require_empty()
            except Taken:
                continue
            yield folder
            return


@contextmanager
def saving(path: StrPath, overwrite: bool = False) -> Iterator[Path]:
    """Yield a draft folder for results, which take the place of any earlier ones in `path`."""
    with claim(path, overwrite) as folder:
        if not overwrite:
            folder.require_empty()
        # A command that is merely repeated leaves what `covidabm plot` has added.
        replaces = [RESULTS, INTERRUPTED] + [PLOTS] * folder.overwrite
        with folder.writing(RESULTS, replaces) as draft:
            yield draft


def settle(path: Path) -> None:
    """Before a folder is read, put back the results that a killed command was replacing."""
    if os.path.isfile(path / STAGE / JOURNAL):
        with claim(path):
            pass


def _owner_of(path: Path) -> Folder | None:
    return next((o for o in _owned.get() if path.is_dir() and path.samefile(o.path)), None)


def _clear_leftovers(path: Path) -> None:
    stage = path / STAGE
    if stage.is_dir() and not stage.is_symlink():
        undo(path, stage)
        shutil.rmtree(stage)
    clear_drafts(path)
    if any((path / RUNS).glob(".partial-*")):
        clear_drafts(path / RUNS)
        _remove_if_empty(path / RUNS)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
