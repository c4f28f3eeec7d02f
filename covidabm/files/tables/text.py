"""Turning a file's bytes into text."""

import codecs
import json
import re
import unicodedata
from pathlib import Path
from typing import Any

from covidabm.basics.errors import InputError, nearest, warn
from covidabm.files.inputs import note_input
from covidabm.files.output import StrPath

MAX_MEGABYTES = 100

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: StrPath) -> str:
    """The text of a file, with line ends as ``\\n`` and no byte-order mark.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is read as Windows-1252, with a
    warning, because a file does not say which legacy code page it is in.

    Raises
    ------
    InputError
        If the file is missing, unreadable, not text or over 100 MB.
    """
    return decode(read_bytes(path), path)


def read_json(path: StrPath) -> Any:
    """The contents of a JSON file, decoded as `read_text` does."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for key, value in pairs:
            if entries.setdefault(key, value) is not value and entries[key] != value:
                raise InputError(f"{path} gives '{key}' twice, with different values. Keep one.")
        return entries

    text = read_text(path)
    try:
        return json.loads(text, object_pairs_hook=without_repeats, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: this is not valid JSON ({error.msg}). Use straight "
            "double quotes, and no comments or comma after a last item."
        ) from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply. Is it the right file?") from None


def read_bytes(path: StrPath, megabytes: int = MAX_MEGABYTES) -> bytes:
    """The contents of a file that exists and is within the limit on size."""
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if not path.is_file():
            match = nearest(path.name, [file.name for file in path.parent.glob("*")], 0.8)
            advice = f"Did you mean '{match}'?" if match else "Check the path."
            raise InputError(f"There is no file {path}. {advice}")
        check_size(path, megabytes)
        note_input(path)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None


def check_size(path: Path, megabytes: int = MAX_MEGABYTES) -> None:
    if path.stat().st_size > megabytes * 1_000_000:
        raise InputError(
            f"{path} is over {megabytes} MB, the limit for an input file. "
            "Keep only the part that is needed."
        )


def decode(data: bytes, path: StrPath) -> str:
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or b"\0" in data:
            raise InputError(f"{path} is damaged or is not text. Save it as UTF-8.") from None
        text = _decode_legacy(data, path, error.start)
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path} is not a text file. Save it as UTF-8 text.")
    text = text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\r\n", "\n")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by a zero in every other byte.
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_legacy(data: bytes, path: StrPath, first_bad: int) -> str:
    line = len(re.findall(rb"\r\n|\r|\n", data[:first_bad])) + 1
    # A file edited in two programs may mix the two, so what is valid UTF-8 stays so.
    escaped = data.decode("utf-8", "surrogateescape")
    try:
        text = re.sub(
            "[\udc80-\udcff]+",
            lambda run: run[0].encode("utf-8", "surrogateescape").decode("cp1252"),
            escaped,
        )
    except UnicodeDecodeError:
        raise InputError(
            f"{path}, line {line}: the encoding is not UTF-8, UTF-16 or Windows-1252. "
            "Save the file as UTF-8."
        ) from None
    place = len(data[:first_bad].decode("utf-8"))
    sample = " ".join(text[max(place - 10, 0) : place + 10].split())
    warn(
        f"{path} is not UTF-8, so it was read as Windows-1252. If '{sample}' on line {line} "
        "looks wrong, save the file as UTF-8."
    )
    return text
