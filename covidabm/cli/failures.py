"""How a command ends when it fails: with the cause, and no traceback through our code."""

import errno
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

import click

from covidabm.basics.errors import InputError
from covidabm.basics.plugins import users_frames

_MOST_FRAMES = 5


@contextmanager
def explaining_failures() -> Iterator[None]:
    try:
        with _pointing_at_users_code():
            yield
    except InputError as error:
        raise click.ClickException(str(error)) from None
    except MemoryError:
        raise click.ClickException("Out of memory. Use a smaller population.") from None
    except UnicodeEncodeError as error:
        near = error.object[max(error.start - 30, 0) : error.end + 10]
        raise click.ClickException(
            f"{near!a} holds a byte that is not text in UTF-8. Rename the file, or retype the text."
        ) from None
    except OSError as error:
        if error.errno == errno.EPIPE:
            raise  # As in `covidabm scenarios | head`, which click ends quietly.
        where = "" if error.filename is None else f"Cannot use {error.filename}: "
        raise click.ClickException(f"{where}{error.strerror or error}.") from None


@contextmanager
def _pointing_at_users_code() -> Iterator[None]:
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
