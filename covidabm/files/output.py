"""Writing files so that nothing is lost: whole or not at all, and never over earlier ones."""

import errno
import json
import os
import re
import shutil
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from covidabm.basics.errors import InputError
from covidabm.files.inputs import is_input, note_output
from covidabm.files.locks import Busy, locked

if TYPE_CHECKING:
    import pandas as pd

StrPath = str | os.PathLike[str]

# A spreadsheet runs a cell that starts with one of these; a leading quote keeps it text.
_FORMULA_STARTS = tuple("=+-@\t\r'")
_ROWS_AT_ONCE = 50_000


def users_path(path: StrPath) -> Path:
    """With any ~ expanded. Unlike pathlib, this takes ~draft.toml for a name if it is no user's."""
    return Path(os.path.expanduser(path))


def check_free(path: StrPath, overwrite: bool = False, *, folder: bool = False) -> None:
    """Refuse, before any work, a path that is taken, is an input or cannot be written."""
    path = Path(path)
    if "\0" in str(path):
        raise InputError(f"Cannot write {str(path)!r}: a name cannot hold a NUL character.")
    with explaining_failure(path):
        with suppress(FileNotFoundError, NotADirectoryError):
            path.stat()  # Says if the name is too long, or its folder closed to us.
        if is_input(path):
            raise InputError(f"{path} is an input of this command. Choose another name to write.")
        if os.path.lexists(path):
            found = "folder" if path.is_dir() else "file" if path.is_file() else "link or device"
            if found != (wanted := "folder" if folder else "file"):
                raise InputError(f"{path} is a {found}. Give the name of a {wanted} to write.")
            if not overwrite and (not folder or any(path.iterdir())):
                raise InputError(already_exists(path))
        above = path.absolute().parents
        parent = path if path.is_dir() else next(p for p in above if os.path.lexists(p))
        if not parent.is_dir() or not os.access(parent, os.W_OK):
            raise InputError(
                f"Cannot write {path}: {parent} is not a folder that you can write in."
            )


def already_exists(path: Path) -> str:
    return (
        f"{path} already exists. Choose another name, or ask to overwrite it "
        "(--overwrite, or overwrite=True)."
    )


def unused_name(path: Path, word: str) -> Path:
    """For daily.csv, the first of daily.WORD.csv, daily.WORD-2.csv and so on that is free."""
    unused, number = path.with_suffix(f".{word}{path.suffix}"), 1
    while os.path.lexists(unused):
        number += 1
        unused = path.with_suffix(f".{word}-{number}{path.suffix}")
    return unused


@contextmanager
def explaining_failure(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write `path` into advice."""
    try:
        yield
    except OSError as error:
        advice = "Choose another name or place"
        if isinstance(error, PermissionError):
            # Windows cannot replace a file that is open in a spreadsheet, or a city that is loaded.
            advice = "Close any program that is using it, or choose another place"
        elif error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            advice = "Free some space or choose another place"
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. {advice}; earlier files are "
            "unchanged."
        ) from None


@contextmanager
def atomic_file(path: StrPath, overwrite: bool = False) -> Iterator[Path]:
    """Yield a draft path, which becomes `path` only if the block succeeds."""
    path = Path(path)
    check_free(path, overwrite)
    target = Path(os.path.realpath(path))
    # Named after its target, so that a repeat takes the place of one that a kill left.
    stem = target.with_name(f".partial-{zlib.crc32(os.fsencode(target.name)):08x}")
    draft = stem.with_suffix(path.suffix[:16].rstrip("."))
    with explaining_failure(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        with locked(_lock_of(draft), wait=True):
            try:
                check_free(path, overwrite)
                draft.unlink(missing_ok=True)
                yield draft
                draft.replace(target)
                note_output(target)
            finally:
                draft.unlink(missing_ok=True)


def clear_drafts(folder: Path) -> None:
    """Remove the drafts in a folder that nobody is writing any more."""
    for draft in list(folder.glob(".partial-*")):
        if re.fullmatch(r"\.partial-[0-9a-f]{8}(\.[^.]*|-lock)?", draft.name):
            with suppress(Busy, OSError), locked(_lock_of(draft)):
                if draft.is_dir():
                    shutil.rmtree(draft)  # As release 0.1 drafted a folder.
                elif draft != _lock_of(draft):
                    draft.unlink()


def _lock_of(draft: Path) -> Path:
    return draft.with_name(draft.stem.removesuffix("-lock") + "-lock")


def write_summary(folder: Path, summary: Mapping[str, Any], allow_nan: bool = True) -> None:
    """Write `summary.json` into a draft folder. Dates become text."""
    text = json.dumps(summary, indent=2, default=str, allow_nan=allow_nan)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")


def _text_columns(table: "pd.DataFrame") -> list[str]:
    return [name for name in table.columns if table[name].dtype.kind == "O"]


def write_csv(table: "pd.DataFrame | Iterable[pd.DataFrame]", path: StrPath) -> None:
    """Write a table, or its parts in turn, so that text stays text when a spreadsheet opens it."""
    import pandas as pd

    with open(path, "w", encoding="utf-8", newline="") as file:
        for number, part in enumerate([table] if isinstance(table, pd.DataFrame) else table):
            if not number:
                file.write(",".join(_safe(str(name)) for name in part.columns) + "\n")
            for first in range(0, len(part), _ROWS_AT_ONCE):
                columns = [_cells(each) for _, each in part[first : first + _ROWS_AT_ONCE].items()]
                rows = map(",".join, zip(*columns, strict=True))
                file.write("\n".join(row or '""' for row in rows) + "\n")


def _cells(column: "pd.Series") -> list[str]:
    """Values repeat, and pandas would format each every time, which takes five times as long."""
    import numpy as np

    is_text = column.dtype.kind == "O"
    codes, values = (column.astype("string") if is_text else column).factorize()
    if is_text:
        texts = list(map(_safe, values))
    elif column.dtype == np.float32:  # An index would add digits that were never there.
        texts = values.to_numpy().astype(str).tolist()
    else:
        texts = values.astype(str).tolist()
    return np.array([*texts, ""], object).take(codes).tolist()


def _safe(text: str) -> str:
    text = "'" + text if text.startswith(_FORMULA_STARTS) else text
    return '"' + text.replace('"', '""') + '"' if re.search('[",\r\n]', text) else text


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
