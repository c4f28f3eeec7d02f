"""Play, pause, step and reset: Mesa's own controller, driving a tab's session a day at a time."""

import time
import warnings

import solara

from covidabm.viz.app.layout import SPEEDS
from covidabm.viz.app.tab import Tab

with warnings.catch_warnings():
    # On import, Solara finds fault with one of Mesa's components that the page does not use.
    warnings.filterwarnings("ignore", ".*ComponentsView")
    from mesa.visualization.solara_viz import ModelController

_MILLISECONDS_BETWEEN_DAYS = 2
"""Mesa waits this long however long a day took, so `_Days` keeps the pace instead."""


class _Days:
    """What Mesa's controller takes for a model. It resets by making another of the same class.

    Its play loop can take one more step after a reset, so each of these drives only the run
    for which it was made.
    """

    def __init__(self, tab: Tab, epoch: int, reset: bool = False) -> None:
        assert tab.layout
        self._tab, self._layout, self._epoch, self._due = tab, tab.layout, epoch, 0.0
        if reset:
            self._layout.session.reset()
            tab.refresh()

    @property
    def running(self) -> bool:
        session = self._layout.session
        return self._epoch == session.epoch and session.running

    def step(self) -> None:
        began, seconds = time.monotonic(), 1 / SPEEDS[self._layout.speed]
        self._tab.step_day(self._epoch)
        # The wait comes after the day, so that none follows a pause. Slow days are made up for.
        self._due = (self._due if began - self._due < 3 * seconds else began) + seconds
        time.sleep(max(0, self._due - time.monotonic()))

    def retire(self) -> None:
        self._epoch = -1


@solara.component
def Player(tab: Tab, epoch: int) -> None:
    """Key it by the session's epoch, so that each run has a fresh one."""
    days = solara.use_memo(lambda: _Days(tab, epoch), [])
    model, interval = solara.use_reactive(days), solara.use_reactive(_MILLISECONDS_BETWEEN_DAYS)
    days_per_frame, use_threads = solara.use_reactive(1), solara.use_reactive(False)
    solara.use_effect(lambda: days.retire, [])
    with solara.Div(classes=["cv-player"]):
        ModelController(
            model,
            model_parameters={"tab": tab, "epoch": -1, "reset": True},
            play_interval=interval,
            render_interval=days_per_frame,
            use_threads=use_threads,
        )
