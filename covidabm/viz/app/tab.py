"""The line between a session and a browser tab: actions come in, and what has changed goes out.

Days are not held up by drawing. A frame is sent only once the browser has drawn the last, and
holds whatever has changed since then.
"""

import secrets
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

from covidabm.basics.errors import InputError
from covidabm.viz.app import downloads, uploads
from covidabm.viz.app.layout import SPEEDS, Layout
from covidabm.viz.app.maps import MEASURES
from covidabm.viz.app.offer import Offer
from covidabm.viz.app.session import Session

_STEERING = ("switch", "adjust", "aim")
_OF_THE_SESSION = (
    *(*_STEERING, "rewind", "choose_scenario", "choose_city", "set_scale", "set_number"),
    *("set_outbreak", "add_variant", "set_variant", "keep", "take_up", "edit_plan", "set_runs"),
    *("check_full_size", "cancel_full_size", "reread_reports", "remove_reports"),
)
_OF_THE_TAB = ("look", "colour_by", "show_ward", "set_speed", "dismiss", "download", "upload")
_LEAST_SECONDS_A_FRAME, _MOST_SECONDS_A_FRAME = 0.05, 3
_MOST_LEFT = 3

_tabs: dict[str, "Tab"] = {}
"""By the key that a browser tab keeps over a reload. Those that have closed come last."""


class Tab:
    def __init__(self, offer: Offer, restart_player: Callable[[int], None]) -> None:
        self._offer, self._restart_player = offer, restart_player
        self._key = secrets.token_hex(16)
        self.layout: Layout | None = None
        """None until the browser has said whether it is coming back to a session."""
        self._send: Callable[..., None] = lambda *message: None
        self._sent: dict[str, Any] = {}
        self._stale, self._drawn = threading.Event(), threading.Event()
        self._answered, self._last_word, self._closed = 0, 0.0, False

    def receive(
        self, action: str, arguments: Sequence[Any], file: bytes, send: Callable[..., None]
    ) -> None:
        if action == "drawn":
            self._drawn.set()
            return
        if action == "hello":
            self._send = send
            self._greet(*arguments)
        elif self.layout:
            session = self.layout.session
            try:
                if action in _STEERING and self.layout.day in range(session.run.day):
                    raise InputError(
                        f"Day {self.layout.day} is shown, but the run has reached day "
                        f"{session.run.day}. To change a policy, first rewind to the one, or go "
                        "back to the other."
                    )
                if action in _OF_THE_SESSION:
                    getattr(session, action)(*arguments)
                elif action in _OF_THE_TAB:
                    given = (*arguments, file) if action == "upload" else arguments
                    getattr(self, f"_{action}")(self.layout, *given)
            except Exception as error:
                session.refuse(error)
            self._answered += 1
        self.refresh()

    def refresh(self) -> None:
        """Call it after an action, on the thread that may draw the player."""
        if self.layout:
            self._restart_player(self.layout.session.epoch)
            self._stale.set()

    def step_day(self, epoch: int) -> None:
        assert self.layout
        with (session := self.layout.session).lock:
            if session.epoch == epoch:
                self.layout.day = None
                session.step_day()
        self._stale.set()

    def close(self) -> None:
        """Its session stays for a while, since this may be a reload."""
        self._closed = True
        self._stale.set()
        if _tabs.pop(self._key, None):
            _tabs[self._key] = self
        for key in [key for key, tab in list(_tabs.items()) if tab._closed][:-_MOST_LEFT]:
            if (old := _tabs.pop(key, None)) and old.layout:
                old.layout.session.close()

    def _greet(self, key: str | None, has_charts: bool) -> None:
        if not has_charts:
            from plotly.offline import get_plotlyjs

            self._send({"library": True}, get_plotlyjs().encode())
        if not self.layout:
            before = _tabs.get(key or "")
            if before and before._offer is self._offer:
                del _tabs[before._key]
                before.close()
                self.layout = before.layout
            self.layout = self.layout or Layout(Session(self._offer))
            session, _tabs[self._key] = self.layout.session, self
            with session.lock:
                session.changed, session.waiting = self._stale.set, self._say_waiting
                session.epoch += 1
            threading.Thread(target=self._publish, args=[self.layout], daemon=True).start()
        self._sent = {}
        self._drawn.set()

    def _publish(self, layout: Layout) -> None:
        frame = 0
        while self._stale.wait() and not self._closed:
            self._drawn.wait(_MOST_SECONDS_A_FRAME)
            self._stale.clear()
            began, sent = time.monotonic(), self._sent
            sections = {"key": self._key, "answered": self._answered}
            try:
                with layout.session.lock:
                    sections |= layout.sections()
            except Exception as error:
                layout.session.refuse(error)
                sections["message"] = layout.session.message
            if news := {k: v for k, v in sections.items() if k not in sent or sent[k] != v}:
                self._drawn.clear()
                self._send({"frame": (frame := frame + 1), "whole": not sent, "sections": news})
                sent.update(news)
            time.sleep(max(0, began + _LEAST_SECONDS_A_FRAME - time.monotonic()))

    def _say_waiting(self, text: str) -> None:
        if time.monotonic() > self._last_word + 0.1:
            self._last_word = time.monotonic()
            self._send({"waiting": text})

    def _look(self, layout: Layout, day: int) -> None:
        """At a day so far. It pauses the run, which would otherwise leave that day at once."""
        with (session := layout.session).lock:
            if layout.day is None:
                session.epoch += 1
            layout.day = max(int(day), 0) if day < session.run.day else None

    def _colour_by(self, layout: Layout, measure: str) -> None:
        if measure in MEASURES:
            layout.measure = measure

    def _show_ward(self, layout: Layout, area: int | None) -> None:
        layout.area = area if area in range(len(layout.session.run.city_map.names)) else None

    def _set_speed(self, layout: Layout, speed: str) -> None:
        if speed in SPEEDS:
            layout.speed = speed

    def _dismiss(self, layout: Layout) -> None:
        layout.session.message = ""

    def _download(self, layout: Layout, name: str) -> None:
        session = layout.session
        if name == "scenario.toml":
            with session.lock:
                days = session.run.day or session.scenario.days
                contents = downloads.scenario_file(session.model, days).encode()
        else:
            self._send({"waiting": "Writing the tables and the report"})
            with session.lock:
                tables, own = session.model.results(), downloads.own_policies(session.model)
            contents = downloads.results_zip(tables, own)
        self._send({"download": name}, contents)

    def _upload(self, layout: Layout, kind: str, name: str, size: int, file: bytes) -> None:
        uploads.check_size(kind, name, size)  # The browser sends only the size of one too large.
        if kind == "scenario":
            layout.session.open_scenario(name, file)
        else:
            layout.session.open_reports(name, file)
