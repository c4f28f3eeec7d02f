import asyncio
import queue
import re
import socket
from unittest.mock import ANY

import ipyvuetify
import pytest
import solara
from click.testing import CliRunner

import covidabm
from covidabm.cli import main
from covidabm.policies import Masks


def test_a_taken_port_gets_one_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = CliRunner().invoke(main, ["serve", "--port", str(port)])
    assert result.exit_code == 1
    assert re.fullmatch(f"Error: Cannot use port {port}: .*\n", result.output)


def test_too_many_people_get_one_line():
    result = CliRunner().invoke(main, ["serve", "--port", "0", "--population", "12,300,000"])
    assert result.exit_code == 1
    assert re.fullmatch("Error: The browser page takes up to 1,000,000 people.*\n", result.output)


def test_in_a_notebook_serve_points_to_page():
    async def cell():
        covidabm.serve()

    with pytest.raises(covidabm.InputError, match=r"covidabm\.page\(\)"):
        asyncio.run(cell())


def test_in_a_notebook_nothing_is_reported_to_solaras_site(monkeypatch, tmp_path):
    monkeypatch.setattr(solara.checks, "jupyter_checked_path", tmp_path / "never-checked")
    monkeypatch.setattr(solara.checks, "should_perform_jupyter_check", lambda: True)
    layout = solara.components.applayout._AppLayoutEmbed(children=[covidabm.page(population=2000)])
    _, shown = solara.render(layout, handle_error=False)
    shown.find(ipyvuetify.Html, tag="iframe").assert_empty()
    shown.close()


def test_the_page_works_as_plain_widgets_as_in_jupyter():
    page = covidabm.page(population=2000, policies=[Masks(name="face coverings")])
    _, shown = solara.render(page, handle_error=False)
    widget, messages = shown.find(ipyvuetify.VuetifyTemplate, tab=ANY).widget, queue.Queue()
    widget.send = lambda content, buffers: messages.put((*content["args"], buffers))
    widget.vue_request(["hello", None, False])
    assert b"plotly.js" in messages.get(timeout=60)[1][0][:200]
    lever = messages.get(timeout=60)[0]["sections"]["levers"][0]
    assert (lever["title"], lever["on"]) == ("face coverings", True)
    shown.find(ipyvuetify.Btn, children=["Step"]).widget.click()
    widget.vue_request(["drawn"])
    news = messages.get(timeout=60)[0]["sections"]
    assert ">Day 1<" in news["top"]["headline"]
    assert "city" not in news
    shown.close()


@pytest.mark.parametrize(
    ("flags", "name", "scale"),
    [
        ("", "bengaluru-2020", "city"),
        ("--city mumbai --days 9", "mumbai-2020", "city"),
        ("--set seeding.exposed=7", "default", "city"),
        ("--scale replica", "default", "replica"),
        ("mumbai-timeline", "mumbai-timeline", "replica"),
    ],
)
def test_the_page_stands_for_the_city_unless_told_otherwise(monkeypatch, flags, name, scale):
    offers = []
    monkeypatch.setattr("covidabm.viz.app.server.run", lambda offer, _: offers.append(offer))
    CliRunner().invoke(main, ["serve", "--port", "0", "--population", "1000", *flags.split()])
    assert (offers[0].scenario.name, offers[0].scenario.scale) == (name, scale)
