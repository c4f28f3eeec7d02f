"""A sign of life during work that cannot say how far it has got."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

_TICK_SECONDS = 0.5


@contextmanager
def activity(text: str, shown: bool = True) -> Iterator[None]:
    """Show `text` and the time taken, on a terminal, once the block has lasted a moment."""
    if not shown:
        yield
        return
    over = threading.Event()
    style = "{desc}... {elapsed}"
    with tqdm(desc=text, bar_format=style, leave=False, disable=None, delay=0.1) as line:

        def tick() -> None:
            while not over.wait(_TICK_SECONDS):
                line.update()

        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield
        finally:
            over.set()
            ticker.join()
