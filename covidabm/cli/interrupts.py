"""Ctrl-C, and the signal with which a batch system ends a job."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import click

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_INTERRUPTED = 130


@contextmanager
def _handling(handler: Callable[[int, Any], Any]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = {number: signal.signal(number, handler) for number in _SIGNALS}
    try:
        yield
    finally:
        for number, before in usual.items():
            signal.signal(number, before)


def stopping_at_once() -> Any:
    """Within this, either signal raises `KeyboardInterrupt`."""
    return _handling(signal.default_int_handler)


@contextmanager
def stopping_when_ready() -> Iterator[threading.Event]:
    """Within this, the first signal only sets the event. A second stops at once."""
    asked = threading.Event()

    def note(number: int, frame: Any) -> None:
        if asked.is_set():
            raise KeyboardInterrupt
        asked.set()

    with _handling(note):
        yield asked


def exit_interrupted(message: str) -> NoReturn:
    click.echo(message, err=True)
    raise click.exceptions.Exit(_INTERRUPTED)
