"""Play, pause, step and reset: Mesa's own controller, driving a session a day at a time."""

import solara

from covidabm.viz.app.from_mesa import ModelController, force_update
from covidabm.viz.app.session import Session

SPEEDS = {"Slow": 700, "Normal": 170, "Fast": 40}
"""Milliseconds between days. With much less, the browser falls behind the server."""


class _Days:
    """What Mesa's controller takes for a model. It resets by making another of the same class.

    Its play loop can take one more step after a reset, so each of these drives only the run
    for which it was made.
    """

    def __init__(self, session: Session, reset: bool = False) -> None:
        self._session, self._epoch = session, session.epoch
        if reset:
            session.reset()
            force_update()

    @property
    def running(self) -> bool:
        return self._epoch == self._session.epoch and self._session.running

    def step(self) -> None:
        with self._session.lock:
            if self.running:
                self._session.step_day()

    def retire(self) -> None:
        self._epoch = -1


@solara.component
def Player(session: Session, interval: solara.Reactive[int]) -> None:
    """Key it by the session's epoch, so that each run has a fresh one."""
    days = solara.use_memo(lambda: _Days(session), [])
    model = solara.use_reactive(days)
    days_per_frame, use_threads = solara.use_reactive(1), solara.use_reactive(False)
    solara.use_effect(lambda: days.retire, [])
    with solara.Div(classes=["cv-player"]):
        ModelController(
            model,
            model_parameters={"session": session, "reset": True},
            play_interval=interval,
            render_interval=days_per_frame,
            use_threads=use_threads,
        )
