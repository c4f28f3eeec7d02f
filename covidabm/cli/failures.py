"""An error in the user's own code, shown as their lines alone."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

import click

from covidabm.basics.errors import InputError
from covidabm.basics.plugins import users_frames

_MOST_FRAMES = 5


@contextmanager
def pointing_at_users_code() -> Iterator[None]:
    """An error that never passed through the user's files is left as it is."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = users_frames(error)[-_MOST_FRAMES:]
        if not frames or isinstance(error, MemoryError):
            raise
        if isinstance(error, InputError):
            raise InputError(f"{frames[-1].filename}, line {frames[-1].lineno}: {error}") from None
        lines = "".join(traceback.format_list(frames)).rstrip()
        raise click.ClickException(
            f"{type(error).__name__} in your code: {error}\n{lines}"
        ) from None
