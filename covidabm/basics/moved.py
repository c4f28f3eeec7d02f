"""Finding a file again after the folder that held it has been moved, copied or renamed."""

import os
from collections.abc import Iterator
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath

_LEVELS = 3
"""How far above a checkpoint or a folder of results its scenario's files are looked for."""


def relocated(text: str, here: Path, was_in: str | None = None) -> str:
    """Where an absolute path, or a `path.py:Class`, leads now. Any other text is left as it is.

    The text was read from a file in the folder `here`, which was written in the folder `was_in`.
    """
    file, colon, name = text.rpartition(":")
    if not file.endswith(".py"):
        file, colon, name = text, "", ""
    if (old := absolute_path(file)) is None:
        return text
    places = [*_moved_along(old, here, absolute_path(was_in or "")), file, *_nearby(old, here)]
    found = next((place for place in map(str, places) if os.path.exists(place)), file)
    return f"{found}{colon}{name}"


def absolute_path(text: str) -> PurePath | None:
    """Whether it was written on Windows or elsewhere."""
    paths = (PurePosixPath(text), PureWindowsPath(text))
    return next((path for path in paths if path.is_absolute() and path.name), None)


def folders_near(here: Path) -> list[Path]:
    return [here, *here.parents][:_LEVELS]


def _moved_along(old: PurePath, here: Path, was_in: PurePath | None) -> Iterator[Path]:
    pairs = zip([was_in, *was_in.parents], folders_near(here), strict=False) if was_in else ()
    for then, now in pairs:
        if old.is_relative_to(then):
            yield now.joinpath(*old.relative_to(then).parts)
            return


def _nearby(old: PurePath, here: Path) -> Iterator[Path]:
    for first in range(1, len(old.parts)):
        yield from (folder.joinpath(*old.parts[first:]) for folder in folders_near(here))
