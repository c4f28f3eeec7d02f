"""The controls: what to simulate, and a switch for each policy."""

from collections.abc import Callable
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import solara
from solara import v

from covidabm.city import builtin
from covidabm.viz.app.controls import Control
from covidabm.viz.app.from_mesa import force_update, update_counter
from covidabm.viz.app.levers import Lever, LeverState
from covidabm.viz.app.session import Session

_COMPLIANCE = ("compliance", "slum_compliance")
_COMPACT: dict[str, Any] = {"dense": True, "hide_details": True}


def _then_redraw(action: Callable[..., None], *first: Any, **named: Any) -> Callable[[Any], None]:
    def handle(value: Any) -> None:
        action(*first, value, **named)
        force_update()

    return handle


@solara.component
def Sidebar(session: Session) -> None:
    update_counter.get()
    more, set_more = solara.use_state(False)
    with session.lock:
        # After a refusal the controls are made again, so that they show what is really set.
        version = f"{session.epoch}-{session.refusals}"
        shown = [more or lever.in_view or lever.on for lever in session.levers]
        levers = list(compress(enumerate(session.levers), shown))
        states = [lever.state() for _, lever in levers]
    with solara.Div(classes=["cv-side"]):
        solara.Text("covidabm", classes=["cv-name"])
        Setup(session).key(f"setup-{version}")
        solara.Text("Policies", classes=["cv-heading"])
        solara.Text("Change them at any time: they act from the next day.", classes=["cv-hint"])
        for (k, lever), state in zip(levers, states, strict=True):
            PolicyRow(session, lever, state, version).key(f"lever-{k}-{lever.title}")
        label = "Fewer policies" if more else "More policies"
        solara.Button(label, text=True, color="primary", on_click=lambda: set_more(not more))


@solara.component
def Setup(session: Session) -> None:
    scenario, offer = session.scenario, session.offer
    cities = [
        {"text": city.capitalize() if city in builtin.NAMES else Path(city).name, "value": city}
        for city in dict.fromkeys([*offer.cities, scenario.city])
    ]
    numbers = (
        ("population", "People", f"{session.model.city.population:,}"),
        ("seed", "Random seed", str(scenario.seed)),
        ("days", "Days to run", str(scenario.days)),
    )
    with solara.Div(classes=["cv-setup"]):
        v.Select(
            label="Scenario",
            items=list(offer.scenarios),
            v_model=session.name,
            on_v_model=_then_redraw(session.choose_scenario),
            **_COMPACT,
        )
        if description := offer.scenarios[session.name]:
            solara.Text(description, classes=["cv-hint"])
        v.Select(
            label="City",
            items=cities,
            v_model=scenario.city,
            on_v_model=_then_redraw(session.choose_city),
            **_COMPACT,
        )
        with solara.Div(classes=["cv-numbers"]):
            for name, label, text in numbers:
                solara.InputText(label, text, _then_redraw(session.set_number, name), **_COMPACT)


@solara.component
def PolicyRow(session: Session, lever: Lever, state: LeverState, version: str) -> None:
    opened, set_opened = solara.use_state(False)
    with solara.Div(classes=["cv-policy"]):
        with solara.Div(classes=["cv-switch"]):
            v.Switch(
                label=lever.title,
                v_model=state.on,
                on_v_model=_unless_equal(state.on, _then_redraw(session.switch, lever)),
                **_COMPACT,
            ).key(f"switch-{version}")
            solara.Text(state.status, classes=["cv-hint"])
            solara.Button(
                icon_name="mdi-chevron-up" if opened else "mdi-chevron-down",
                icon=True,
                small=True,
                attributes={"aria-label": f"Settings of {lever.title}"},
                on_click=lambda: set_opened(not opened),
            )
        if opened and lever.about:
            solara.Text(lever.about, classes=["cv-hint"])
        for control in state.controls:
            is_compliance = control.name in _COMPLIANCE and control.kind == "slider"
            if opened or (state.acts_tomorrow and is_compliance):
                Setting(session, lever, control).key(f"{control.name}-{control.kind}-{version}")


def _unless_equal(shown: Any, handle: Callable[[Any], None]) -> Callable[[Any], None]:
    """A widget also reports a value that the page itself has just given it."""
    return lambda value: None if value == shown else handle(value)


@solara.component
def Setting(session: Session, lever: Lever, control: Control) -> None:
    typed = control.kind == "text"
    change = _then_redraw(partial(session.adjust, lever, control.name, typed=typed))
    change = _unless_equal(control.value, change)
    label, value = control.label, control.value
    with solara.Div(classes=["cv-setting"]):
        if typed:
            solara.InputText(label, value, change, **_COMPACT)
        elif control.kind == "slider":
            ShareSlider(label, value, change)
        elif control.kind == "switch":
            v.Checkbox(label=label, v_model=value, on_v_model=change, **_COMPACT)
        else:
            items = list(control.choices)
            v.Select(label=label, items=items, v_model=value, on_v_model=change, **_COMPACT)


@solara.component
def ShareSlider(label: str, share: float, change: Callable[[float], None]) -> None:
    slider = v.Slider(
        label=f"{label} {100 * share:.3g}%",
        v_model=round(100 * share),
        min=0,
        max=100,
        thumb_label=True,
        **_COMPACT,
    )
    # Only where it is let go: every value on the way would go into the scenario.
    v.use_event(slider, "change", lambda *event: change(event[-1] / 100))
