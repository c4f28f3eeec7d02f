"""Writing files so that nothing is lost: whole or not at all, and never over earlier ones."""

import json
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from covidabm.basics.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

StrPath = str | os.PathLike[str]
REPORT = ("report.html", "plots")
"""What a report adds to a folder of results."""

# A spreadsheet runs a cell that starts with one of these; a leading quote keeps it text.
_FORMULA = r"^(?=[=+\-@\t\r'])"


def check_free(path: StrPath, overwrite: bool = False, *, folder: bool = False) -> None:
    """Refuse, before any work, a path that is taken or that cannot be written."""
    path = Path(path)
    if path.exists():
        if path.is_dir() != folder:
            found, wanted = ("folder", "file") if path.is_dir() else ("file", "folder")
            raise InputError(f"{path} is a {found}. Give the name of a {wanted} to write.")
        if not overwrite and (not folder or any(path.iterdir())):
            raise InputError(
                f"{path} already exists. Choose another name, or ask to overwrite it "
                "(--overwrite, or overwrite=True)."
            )
    parent = next(p for p in path.absolute().parents if p.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"Cannot write {path}: {parent} is not a folder that you can write in.")


def first_free(stem: str) -> Path:
    """`stem`, or else `stem-2`, `stem-3` and so on: the first that does not exist."""
    path, number = Path(stem), 1
    while path.exists():
        number += 1
        path = Path(f"{stem}-{number}")
    return path


@contextmanager
def _draft(path: Path, inside: Path) -> Iterator[Path]:
    draft = inside / f".partial-{uuid.uuid4().hex[:8]}{path.suffix}"
    try:
        inside.mkdir(parents=True, exist_ok=True)
        yield draft
    except PermissionError as error:
        # Windows cannot replace a file that is open in a spreadsheet, or a city that is loaded.
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Close any program that is using "
            "it, or choose another place."
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Free some space or choose "
            "another place; earlier files are unchanged."
        ) from None
    finally:
        _remove(draft)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    elif path.exists():
        path.unlink()


@contextmanager
def atomic_file(path: StrPath, overwrite: bool = False) -> Iterator[Path]:
    """Yield a draft path, which becomes `path` only if the block succeeds."""
    path = Path(path)
    check_free(path, overwrite)
    with _draft(path, path.absolute().parent) as draft:
        yield draft
        draft.replace(path)


@contextmanager
def atomic_folder(
    path: StrPath, overwrite: bool = False, replaces: tuple[str, ...] = ()
) -> Iterator[Path]:
    """Yield a draft folder, whose files move into `path` only if the block succeeds.

    Overwriting replaces files of the same name and leaves the folder's others alone, except
    those named in `replaces`, which would be stale beside the new ones.
    """
    path = Path(path)
    check_free(path, overwrite, folder=True)
    with _draft(path, path if path.exists() else path.absolute().parent) as draft:
        draft.mkdir()
        yield draft
        if not path.exists():
            draft.rename(path)
            return
        for stale in (path / name for name in replaces):
            _remove(stale)
        for file in sorted(file for file in draft.rglob("*") if file.is_file()):
            target = path / file.relative_to(draft)
            target.parent.mkdir(parents=True, exist_ok=True)
            file.replace(target)


def write_summary(folder: Path, summary: Mapping[str, Any], allow_nan: bool = True) -> None:
    """Write `summary.json` into a draft folder. Dates become text."""
    text = json.dumps(summary, indent=2, default=str, allow_nan=allow_nan)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")


def _text_columns(table: "pd.DataFrame") -> list[str]:
    return [name for name in table.columns if table[name].dtype.kind == "O"]


def write_csv(table: "pd.DataFrame", path: StrPath) -> None:
    """Write `table` so that its text stays text when a spreadsheet opens it."""
    safe = table.copy(deep=False)
    for name in _text_columns(table):
        safe[name] = table[name].astype("string").str.replace(_FORMULA, "'", regex=True)
    safe.columns = safe.columns.astype(str).str.replace(_FORMULA, "'", regex=True)
    safe.to_csv(path, index=False, lineterminator="\n", encoding="utf-8")


def read_own_csv(path: StrPath, text: tuple[str, ...] = ()) -> "pd.DataFrame":
    """Read back exactly what `write_csv` wrote. Columns in `text` are never taken as numbers."""
    import pandas as pd

    # From 3.1 pandas reads floats exactly, and deprecates the option.
    newer = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
    table = pd.read_csv(
        path,
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,
        na_values=[""],
        **({} if newer else {"float_precision": "round_trip"}),
    )
    table.columns = table.columns.str.removeprefix("'")
    if "date" in table:
        table["date"] = pd.to_datetime(table["date"], format="%Y-%m-%d").dt.as_unit("ns")
    for name in _text_columns(table):
        table[name] = table[name].astype(str).str.removeprefix("'").where(table[name].notna())
    return table
