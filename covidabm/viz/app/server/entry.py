"""The module that Solara serves. It looks for `templates` beside this module's folder."""

from typing import Any

import solara

from covidabm.viz.app.dashboard import Dashboard
from covidabm.viz.app.server import offers

title = "covidabm"


@solara.component
def Page() -> None:
    Dashboard(offers[0])


@solara.component
def Layout(children: list[Any]) -> None:
    solara.Div(children=children)
