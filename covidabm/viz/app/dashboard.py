"""The page as a Solara component: Mesa's controller, inside one Vue widget that draws the rest."""

import re
from pathlib import Path
from typing import Any

import ipyvuetify
import ipywidgets
import reacton.core
import solara
import traitlets

from covidabm.viz.app.offer import Offer
from covidabm.viz.app.player import Player
from covidabm.viz.app.tab import Tab

_HERE = Path(__file__).parent
_CSS = (_HERE / "page.css").read_text(encoding="utf-8")
_SOURCES = {file.stem: file.read_text(encoding="utf-8") for file in _HERE.glob("parts/*.html")}


def _split(source: str) -> list[str]:
    """A Vue component's template and script."""
    found = re.search(r"<template>(.*)</template>\s*<script>(.*)</script>", source, re.S)
    assert found
    return [part.strip() for part in found.groups()]


class _Widget(ipyvuetify.VuetifyTemplate):
    template = traitlets.Unicode(_SOURCES["root"]).tag(sync=True)
    parts = traitlets.Dict(
        {name: _split(source) for name, source in _SOURCES.items() if name != "root"}
    ).tag(sync=True)
    children: Any = traitlets.List().tag(sync=True, **ipywidgets.widget_serialization)
    tab = traitlets.Instance(Tab)

    def vue_request(self, request: list[Any], buffers: Any = None) -> None:
        action, *arguments = request
        self.tab.receive(action, arguments, bytes(buffers[0]) if buffers else b"", self._answer)

    def _answer(self, message: dict[str, Any], *buffers: bytes) -> None:
        self.send({"method": "receive", "args": [message]}, list(buffers))


@solara.component
def Dashboard(offer: Offer) -> None:
    epoch, set_epoch = solara.use_state(0)
    tab = solara.use_memo(lambda: Tab(offer, set_epoch), [offer])
    solara.use_effect(lambda: tab.close, [tab])
    with solara.Div():
        solara.Style(_CSS)
        with reacton.core.ComponentWidget(_Widget)(tab=tab):
            if tab.layout:
                Player(tab, epoch).key(f"player-{epoch}")
