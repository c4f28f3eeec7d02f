"""The file format of saved cities and checkpoints: a JSON header and numpy arrays in a zip.

Arrays are stored uncompressed and aligned, so that processes can share them by memory map.
Nothing is pickled.
"""

import json
import os
import struct
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from covidabm.basics.errors import InputError
from covidabm.basics.version import __version__
from covidabm.files.inputs import note_input, note_output
from covidabm.files.output import StrPath, atomic_file

_HEADER = "header.json"
_ALIGNMENT = 64
_ZIP_ENTRY_BYTES = 30
_ZIP64_FIELD_BYTES = 20
_PADDING_FIELD = 0xD935


def write_archive(
    path: StrPath,
    kind: str,
    version: int,
    header: Mapping[str, Any],
    arrays: Mapping[str, np.ndarray],
    overwrite: bool = False,
) -> None:
    stamp = {"kind": kind, "format": version, "written_by": __version__}
    with (
        atomic_file(path, overwrite) as draft,
        draft.open("wb") as file,
        zipfile.ZipFile(file, "w") as archive,
    ):
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps({**stamp, **header}))
        for name, array in arrays.items():
            entry = zipfile.ZipInfo(f"{name}.npy")
            used = file.tell() + _ZIP_ENTRY_BYTES + len(entry.filename) + _ZIP64_FIELD_BYTES + 4
            padding = -used % _ALIGNMENT
            entry.extra = struct.pack("<HH", _PADDING_FIELD, padding) + bytes(padding)
            with archive.open(entry, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, (1, 0), allow_pickle=False)


def is_archive(path: Path, kind: str) -> bool:
    """Whether a file begins as `write_archive` begins one of this kind."""
    try:
        with path.open("rb") as file:
            return f'{_HEADER}{{"kind": "{kind}"'.encode() in file.read(100)
    except OSError:
        return False


def read_archive(
    path: StrPath, kind: str, version: int, *, memory_map: bool = False
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The header and arrays of a file of this `kind`, whose format is at most `version`."""
    path = Path(path)
    if not os.path.isfile(path):
        raise InputError(f"There is no {kind} file {path}. Check the path.")
    # A stored run is a command's own work, which it may have to make again.
    (note_output if kind == "run" else note_input)(path)
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read(_HEADER))
            if header["kind"] != kind:
                raise InputError(f"{path} holds a {header['kind']}, not a {kind}.")
            if header["format"] > version:
                raise InputError(
                    f"{path} has {kind} format {header['format']}, from covidabm "
                    f"{header['written_by']}; this one reads up to {version}. Upgrade covidabm."
                )
            if any(entry.compress_type != zipfile.ZIP_STORED for entry in archive.infolist()):
                raise zipfile.BadZipFile
            if archive.testzip():
                raise zipfile.BadZipFile
            return header, {
                entry.filename.removesuffix(".npy"): _read_array(path, entry, memory_map)
                for entry in archive.infolist()
                if entry.filename != _HEADER
            }
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError, EOFError, OSError, RuntimeError):
        raise InputError(
            f"{path} is not a whole covidabm {kind} file: it is cut short, damaged or of "
            "another kind. Copy it again, or make it anew."
        ) from None


def _read_array(path: Path, entry: zipfile.ZipInfo, memory_map: bool) -> np.ndarray:
    with path.open("rb") as file:
        file.seek(entry.header_offset + _ZIP_ENTRY_BYTES - 4)
        file.seek(sum(struct.unpack("<HH", file.read(4))), 1)
        if not memory_map:
            return np.lib.format.read_array(file, allow_pickle=False)
        np.lib.format.read_magic(file)
        shape, fortran, dtype = np.lib.format.read_array_header_1_0(file)
        if dtype.hasobject:
            raise ValueError("an array of objects")
        if 0 in shape:
            return np.empty(shape, dtype)
        order: Any = "F" if fortran else "C"
        return np.asarray(np.memmap(path, dtype, "r", file.tell(), shape, order))
