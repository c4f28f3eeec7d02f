"""Exchanging a folder's files for new ones, so that a failure or a kill can be undone.

A stage holds `new/`, the files to come in, and `old/`, those that have gone out. Its journal
exists only while files are moving.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from covidabm.files.folders.record import digest, is_inside

JOURNAL = "journal.json"
# Without it a folder is not taken for results, so it is the first to go and the last to come.
_KEYSTONE = "summary.json"


def swap(folder: Path, stage: Path, outgoing: Iterable[str], incoming: dict[str, str]) -> None:
    """Take `outgoing` out of the folder and put `incoming`, with their digests, in."""
    leaving = _keystone_last(outgoing)[::-1]
    (stage / JOURNAL).write_text(json.dumps(incoming), "ascii")
    try:
        for name in leaving:
            # Where case does not count, two names can be one file.
            with suppress(FileNotFoundError):
                _move(folder / name, stage / "old" / name)
        _drop_empty_folders(folder, leaving)
        for name in _keystone_last(incoming):
            _move(stage / "new" / name, folder / name)
    except BaseException:
        undo(folder, stage)
        raise
    (stage / JOURNAL).unlink()


def undo(folder: Path, stage: Path) -> None:
    """Put back what an unfinished swap had moved. This too can be stopped and begun again."""
    if not (stage / JOURNAL).is_file():
        return
    try:
        incoming = dict(json.loads((stage / JOURNAL).read_bytes()))
    except (ValueError, TypeError):
        incoming = {}  # It was cut short, before anything had moved.
    arrived = [n for n in incoming if is_inside(folder, n) and not (stage / "new" / n).exists()]
    for name in _keystone_last(arrived)[::-1]:
        if digest(folder / name) == incoming[name]:
            _move(folder / name, stage / "new" / name)
    _drop_empty_folders(folder, arrived)
    for name in _keystone_last(files_in(stage / "old")):
        if is_inside(folder, name) and not (folder / name).exists():
            _move(stage / "old" / name, folder / name)
    (stage / JOURNAL).unlink()


def files_in(folder: Path) -> list[str]:
    return sorted(f.relative_to(folder).as_posix() for f in folder.rglob("*") if f.is_file())


def _keystone_last(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: (name == _KEYSTONE, name.endswith(_KEYSTONE), name))


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _drop_empty_folders(folder: Path, names: Iterable[str]) -> None:
    for inner in sorted({p for name in names for p in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / inner).rmdir()
