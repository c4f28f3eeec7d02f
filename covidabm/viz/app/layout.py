"""The whole page. Each part is redrawn when Mesa's controller reports a step."""

from collections.abc import Callable
from html import escape
from pathlib import Path

import solara

from covidabm.results.headline import INFECTED, with_people_infected
from covidabm.viz.app import downloads
from covidabm.viz.app.charts import charts_html
from covidabm.viz.app.from_mesa import force_update, update_counter
from covidabm.viz.app.maps import ILL, MEASURES, CityMap
from covidabm.viz.app.offer import Offer
from covidabm.viz.app.player import SPEEDS, Player
from covidabm.viz.app.session import Session
from covidabm.viz.app.sidebar import Sidebar

_CSS = (Path(__file__).parent / "page.css").read_text(encoding="utf-8")


@solara.component
def Dashboard(offer: Offer) -> None:
    session = solara.use_memo(lambda: Session(offer), [offer])
    with solara.Div(classes=["cv-page"]):
        solara.Style(_CSS)
        Sidebar(session)
        with solara.Div(classes=["cv-main"]):
            Toolbar(session)
            Views(session)


@solara.component
def Toolbar(session: Session) -> None:
    update_counter.get()
    interval = solara.use_reactive(SPEEDS["Normal"])
    with session.lock:
        headline, epoch, message = _headline(session), session.epoch, session.message

    def dismiss() -> None:
        session.message = ""
        force_update()

    with solara.Div(classes=["cv-top"]):
        with solara.Div(classes=["cv-toolbar"]):
            Player(session, interval).key(f"player-{epoch}")
            Speed(interval)
            solara.HTML(unsafe_innerHTML=headline, classes=["cv-headline"])
            Downloads(session, session.has_results).key(f"downloads-{session.refusals}")
        if message:
            with solara.Div(classes=["cv-message"], attributes={"role": "alert"}):
                solara.Text(message)
                solara.Button("Close", text=True, small=True, on_click=dismiss)


@solara.component
def Speed(interval: solara.Reactive[int]) -> None:
    solara.v.Select(
        label="Speed",
        items=[{"text": name, "value": value} for name, value in SPEEDS.items()],
        v_model=interval.value,
        on_v_model=interval.set,
        dense=True,
        hide_details=True,
        class_="cv-speed",
    )


@solara.component
def Downloads(session: Session, ready: bool) -> None:
    def scenario() -> str:
        with session.lock:
            return downloads.scenario_file(session.model)

    def results() -> bytes:
        with session.lock:
            tables, own = session.model.results(), downloads.own_policies(session.model)
        return downloads.results_zip(tables, own)

    with solara.Div(classes=["cv-downloads"]):
        Download(session, "Results", "results.zip", results, ready)
        Download(session, "Scenario", "scenario.toml", scenario, ready)


@solara.component
def Download(
    session: Session, label: str, filename: str, make: Callable[[], str | bytes], ready: bool
) -> None:
    def contents() -> str | bytes | None:
        try:
            return make()
        except Exception as error:
            session.refuse(error)
            force_update()
            return None

    # A new function would cancel a download that is being made.
    lasting = solara.use_memo(lambda: contents, [])
    if ready:
        solara.FileDownload(lasting, filename, label, icon_name="mdi-download")
    else:
        solara.Button(label, icon_name="mdi-download", disabled=True)


@solara.component
def Views(session: Session) -> None:
    update_counter.get()
    measure = solara.use_reactive(next(iter(MEASURES)))
    model = session.model
    city_map = solara.use_memo(lambda: CityMap(model.city), [model.city])
    with session.lock:
        wards, people = city_map.wards_html(model, measure.value), city_map.people_html(model)
        charts, warnings, notes = charts_html(session), session.warnings, _notes(session)
        pace = session.pace
    with solara.Div(classes=["cv-views"]):
        solara.HTML(unsafe_innerHTML=_lines(pace), classes=["cv-pace"])
        solara.HTML(unsafe_innerHTML=_lines(warnings), classes=["cv-warnings"])
        with solara.Div(classes=["cv-maps"]):
            with solara.Div(classes=["cv-card"]):
                Measure(model.city.name, measure)
                solara.HTML(unsafe_innerHTML=wards, classes=["cv-map"])
            with solara.Div(classes=["cv-card"]):
                title = f"All {model.city.population:,} people, at their homes"
                solara.Text(title, classes=["cv-title", "cv-map-title"])
                solara.HTML(unsafe_innerHTML=people, classes=["cv-map"])
        solara.HTML(unsafe_innerHTML=charts, classes=["cv-charts"])
        solara.HTML(unsafe_innerHTML=_lines(notes), classes=["cv-notes"])


@solara.component
def Measure(city: str, measure: solara.Reactive[str]) -> None:
    with solara.Div(classes=["cv-title", "cv-map-title"]):
        solara.Text(f"Wards of {city}")
        solara.v.Select(
            items=list(MEASURES),
            v_model=measure.value,
            on_v_model=measure.set,
            dense=True,
            hide_details=True,
            attributes={"aria-label": "Colour the map by"},
        )


def _headline(session: Session) -> str:
    model, row = session.model, with_people_infected(session.rows[-1])
    when = f"{model.date.day} {model.date:%b %Y}"
    if model.day == 0:
        when = "press ▶ to begin"
    share = row[INFECTED] / model.city.population
    figures = (
        ("day", f"Day {model.day}", f"of {session.scenario.days}: {when}"),
        ("ill", f"{sum(row[state] for state in ILL):,}", "infected now"),
        ("infected", f"{row[INFECTED]:,}", f"infected so far ({share:.1%})"),
        ("dead", f"{row['dead']:,}", "deaths"),
    )
    return "".join(
        f'<div><b data-figure="{name}">{value}</b>{label}</div>' for name, value, label in figures
    )


def _notes(session: Session) -> list[str]:
    earlier = (
        [f"Faint lines: the previous run ({session.earlier.label})."] if session.earlier else []
    )
    own = sorted(policy.advice for policy in downloads.own_policies(session.model).values())
    return [*earlier, *session.notes, *own]


def _lines(lines: list[str]) -> str:
    return "".join(f"<div>{escape(line)}</div>" for line in lines)
