"""What the owner of a folder may replace in it."""

import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from covidabm.basics.errors import InputError, warn
from covidabm.files.archive import is_archive
from covidabm.files.folders.record import (
    PLOTS,
    RECORD,
    RESULTS,
    Part,
    digest,
    is_inside,
    read_record,
    write_record,
)
from covidabm.files.folders.swap import JOURNAL, files_in, swap
from covidabm.files.folders.unrecorded import OUR_PAGE, recognise
from covidabm.files.inputs import is_input, was_used
from covidabm.files.output import (
    already_exists,
    check_free,
    explaining_failure,
    unused_name,
)

RUNS = "runs"
"""The subfolder in which a command keeps its finished runs."""
LOCK = ".covidabm-lock"
STAGE = ".covidabm-stage"
_DEEPEST = 3
"""How many folders can lie between a file and the record that lists it."""


class Taken(InputError):
    """A folder is in use, or holds something that nobody has asked to replace."""


class Obstacle(InputError):
    """A file that must be kept has the name of one that is to be written."""


class Folder:
    """A folder that this command owns. `claim` gives one."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path, self.overwrite = path, overwrite
        self.request: str | None = None
        """The fingerprint to record with the next write."""
        self.kept: set[str] = set()
        """Files that already stand for those of their names, and so are not written."""
        self._records: dict[Path, dict[str, str]] = {}

    @property
    def parts(self) -> dict[str, Part]:
        record = read_record(self.path)
        return recognise(self.path) if record is None else record

    def require_empty(self) -> None:
        """Unless overwriting was asked for, refuse a folder that holds anything."""
        if not self.overwrite and any(e.name not in (LOCK, RECORD) for e in self.path.iterdir()):
            raise Taken(already_exists(self.path))

    def check(self, names: Iterable[str]) -> None:
        """Refuse, before any work, if files of these names could not be written."""
        check_free(self.path, overwrite=True, folder=True)
        self._records.clear()
        for name in names:
            if name not in self.kept:
                self._must_set_aside(name)

    @contextmanager
    def writing(self, part: str, replaces: Collection[str] = ()) -> Iterator[Path]:
        """Yield a draft folder, whose files move in only if the block succeeds.

        They are recorded as `part`, and what is left of the parts in `replaces` is removed.
        """
        stage = self.path / STAGE
        with explaining_failure(self.path):
            try:
                (stage / "new").mkdir(parents=True)
                yield stage / "new"
                self._commit(stage, part, replaces)
            finally:
                if not (stage / JOURNAL).exists():
                    shutil.rmtree(stage, ignore_errors=True)

    def stored_runs(self) -> list[Path]:
        return [file for file in (self.path / RUNS).glob("[!.]*.run") if is_archive(file, "run")]

    def drop_unused_runs(self) -> None:
        """Remove the stored runs of results that this command has replaced."""
        if is_inside(self.path, f"{RUNS}/run") and (stored := self.stored_runs()):
            with suppress(OSError):
                for file in stored:
                    if not was_used(file) and not file.is_symlink():
                        file.unlink()
                (self.path / RUNS).rmdir()

    def _commit(self, stage: Path, part: str, replaces: Collection[str]) -> None:
        self._records.clear()
        draft, before = stage / "new", self.parts
        names = [name for name in files_in(draft) if name != RECORD and name not in self.kept]
        new = {name: digest(draft / name) or "" for name in names}
        edited = [name for name in new if self._must_set_aside(name, part)]
        outgoing = {name for name in new if (self.path / name).exists()}
        stale = {n: d for old in replaces for n, d in before.get(old, Part()).files.items()}
        left = {n: d for n, d in stale.items() if n not in new and (self.path / n).exists()}
        outgoing |= {name for name in left if self._is_spent(name)}

        parts = {
            name: Part({n: d for n, d in old.files.items() if n not in new}, old.request)
            for name, old in before.items()
            if name not in replaces
        }
        staying = {name: found for name, found in left.items() if name not in outgoing}
        parts[part] = Part(parts.get(part, Part()).files | staying | new, self.request)
        write_record(draft, parts)
        incoming = new | {RECORD: digest(draft / RECORD) or ""}
        copies = [unused_name(self.path / name, "yours") for name in edited]
        for name, copy in zip(edited, copies, strict=True):
            shutil.copy2(self.path / name, copy)
        swap(self.path, stage, outgoing | {RECORD}, incoming)
        if copies:
            warn(f"Files that may hold your own changes are kept as {', '.join(map(str, copies))}.")
        if changed := [n for n in staying if not is_input(self.path / n)]:
            warn(
                f"You have changed {', '.join(changed)} in {self.path}, so it was left. It is "
                "from earlier results."
            )

    def _is_spent(self, name: str) -> bool:
        path = self.path / name
        return name not in self.kept and not is_input(path) and self._is_as_written(path)

    def _must_set_aside(self, name: str, part: str = RESULTS) -> bool:
        """Whether the file of this name is one of ours that was edited. Refuse any other's."""
        path = self.path / name
        elsewhere = "Move it, or choose another folder."
        for inner in reversed(Path(name).parents[:-1]):
            above = self.path / inner
            if os.path.lexists(above) and not (above.is_dir() and is_inside(self.path, name)):
                raise Obstacle(f"{above} is a file or a link, where a folder must go. {elsewhere}")
        if not os.path.lexists(path):
            return False
        if is_input(path):
            raise Obstacle(f"{path} is an input, and would be replaced. Choose another folder.")
        if self._is_as_written(path):
            return False
        if digest(path) is None or not (self._written_as(path) or self._may_be_a_plot(path, part)):
            raise Obstacle(f"{path} is in the way, and is not covidabm's to replace. {elsewhere}")
        if not self.overwrite:
            raise Obstacle(
                f"{path} has been changed since covidabm wrote it. Move it, or add --overwrite, "
                "which keeps a copy."
            )
        return True

    def _may_be_a_plot(self, path: Path, part: str) -> bool:
        """Release 0.1 left no sure mark on what `covidabm plot` drew."""
        if part != PLOTS or (self.path / RECORD).exists():
            return False
        data = path.read_bytes()
        return path.suffix == ".gif" or b"Matplotlib" in data or OUR_PAGE in data

    def _is_as_written(self, path: Path) -> bool:
        found = digest(path)
        return found is not None and (path.name == RECORD or found in self._written_as(path))

    def _written_as(self, path: Path) -> set[str]:
        """The digests under which the records of the folders around it list a file."""
        path = Path(os.path.realpath(path.parent), path.name)
        found = set()
        for folder in path.parents[: _DEEPEST + 1]:
            if folder not in self._records:
                parts = read_record(folder)
                self._records[folder] = {
                    name.casefold(): written
                    for each in (recognise(folder) if parts is None else parts).values()
                    for name, written in each.files.items()
                }
            found.add(self._records[folder].get(path.relative_to(folder).as_posix().casefold()))
        return {written for written in found if written is not None}
