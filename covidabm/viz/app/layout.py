"""What each part of the page shows, as plain data. The templates in `parts` draw it."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from covidabm.agents.disease import STATE_NAMES
from covidabm.city import builtin
from covidabm.policies import Vaccination
from covidabm.policies.shared.replica import STAND_FOR_CITY
from covidabm.results.headline import INFECTED, percent, with_people_infected
from covidabm.viz.app import charts, downloads, outbreak, plans, uploads, wording
from covidabm.viz.app.controls import Control
from covidabm.viz.app.maps import ILL, MEASURES
from covidabm.viz.app.run import Run
from covidabm.viz.app.session import Session

SPEEDS = {"Slow": 3.0, "Normal": 12.0, "Fast": 1000.0}
"""The most days a second."""
_DAYS_BETWEEN_NOTES = 5
_THE_SWITCH = "“Stand for the city”"


@dataclass
class Layout:
    """What the user has chosen to look at. It changes nothing in a run."""

    session: Session
    day: int | None = None
    """An earlier day, if the slider is on one."""
    measure: str = next(iter(MEASURES))
    area: int | None = None
    speed: str = "Normal"
    _run: Run | None = None
    _kept: dict[str, tuple[Any, Any]] = field(default_factory=dict)

    def sections(self) -> dict[str, Any]:
        """Call it with the session's lock held. An unchanged section is cheap to make again."""
        session, run, once = self.session, self.session.run, self._once
        if run is not self._run:
            same_wards = self._run and self._run.basis.city == run.basis.city
            self._run, self.day, self.area = run, None, self.area if same_wards else None
        day = run.day if self.day is None else min(self.day, run.day)
        scenario, earlier, moves = session.scenario, session.earlier, len(run.moves)
        stage = (run, moves, len(run.warnings), run.day // _DAYS_BETWEEN_NOTES, session.running)
        return {
            "city": once("city", run.city_map.drawing, run.city_map),
            "setup": once("setup", self._setup, run, scenario, session.name),
            "outbreak": once("outbreak", self._outbreak, scenario),
            "levers": self._levers(),
            "top": {
                "headline": _headline(session, day),
                "day": day,
                "today": run.day,
                "speed": self.speed,
                "ready": session.has_results,
                "label": run.label,
            },
            "message": session.message,
            "remarks": once("remarks", self._remarks, *stage),
            "run": once("run", lambda: charts.of_run(run), run, run.day),
            "earlier": earlier and once("earlier", self._earlier, earlier),
            "map": once("map", lambda: self._map(day), run, day, self.measure),
            "ward": None if self.area is None else charts.of_area(run, self.area),
            "bands": self._bands(),
            "plans": self._plans(),
            "fullSize": self._full_size(),
            "reports": once("reports", self._reports, session.reports, run, scenario),
        }

    def _once(self, name: str, make: Callable[[], Any], *made_from: Any) -> Any:
        before, made = self._kept.get(name, ((), None))
        pairs = zip(before, made_from, strict=False)
        are_same = all(a is b or (type(a) in (int, str) and a == b) for a, b in pairs)
        if len(before) != len(made_from) or not are_same:
            self._kept[name] = made_from, (made := make())
        return made

    def _setup(self) -> dict[str, Any]:
        session, scenario, city = self.session, self.session.scenario, self.session.model.city
        own = {name: each.description for name, each in session.uploaded.items()}
        return {
            "name": session.name,
            "scenarios": list((own | session.offer.scenarios).items()),
            "city": scenario.city,
            "cityName": city.name,
            "moved": session.is_moved,
            "cities": [
                [each, each.capitalize() if each in builtin.NAMES else Path(each).name]
                for each in dict.fromkeys([*session.offer.cities, scenario.city])
            ],
            "agents": city.population,
            "people": session.run.basis.people,
            "census": session.census,
            "standsForCity": scenario.scale == "city",
            "seed": str(scenario.seed),
            "start": scenario.start.isoformat(),
            "days": scenario.days,
            "speeds": list(SPEEDS),
            "mostBytes": uploads.MOST_BYTES,
        }

    def _outbreak(self) -> dict[str, Any]:
        scenario = self.session.scenario
        present = {v.name: outbreak.variant_controls(v) for v in scenario.variants}
        return {
            "controls": [control._asdict() for control in outbreak.controls(scenario)],
            "variants": [[name, [c._asdict() for c in each]] for name, each in present.items()],
            "absent": [name for name in outbreak.KNOWN_VARIANTS if name not in present],
        }

    def _levers(self) -> list[dict[str, Any]]:
        found = []
        for position, lever in enumerate(self.session.run.levers):
            state = lever.state()
            found.append(
                {
                    "position": position,
                    "title": lever.title,
                    "about": lever.about,
                    "inView": lever.in_view,
                    "vaccinates": issubclass(lever.cls, Vaccination),
                    "on": state.on,
                    "status": state.status,
                    "soon": state.acts_tomorrow,
                    "controls": self._once(
                        f"lever {position}",
                        lambda state=state: list(map(self._control, state.controls)),  # type: ignore[misc]
                        state.controls,
                    ),
                }
            )
        return found

    def _control(self, control: Control) -> dict[str, Any]:
        if control.kind == "wards":
            control = control._replace(value=self.session.run.city_map.areas_of(control.value))
        return control._asdict() | {"foremost": control.name in wording.FOREMOST}

    def _remarks(self) -> dict[str, list[str]]:
        session = self.session
        own = sorted(policy.advice for policy in downloads.own_policies(session.model).values())
        rates = [note for note in [session.run.rates_note] if note]
        growth = [line for line in session.pace if line not in rates]
        warnings = [line.replace(STAND_FOR_CITY, _THE_SWITCH) for line in session.warnings]
        return {"warnings": [*rates, *warnings], "notes": [*growth, *session.notes, *own]}

    def _earlier(self) -> dict[str, Any]:
        earlier = self.session.earlier
        assert earlier
        return {"label": earlier.label, "curves": charts.curves(earlier.rows)}

    def _map(self, day: int) -> dict[str, Any]:
        run = self.session.run
        maps = run.maps[day]
        return {
            "measure": self.measure,
            "rates": charts.listed(maps.rates[self.measure]),
            "containment": charts.listed(maps.containment),
            "homes": maps.contained_homes,
            "people": maps.people,
            "states": {name: run.rows[day][name] for name in STATE_NAMES},
            "spaces": charts.spaces(run, day),
        }

    def _bands(self) -> list[dict[str, Any]]:
        session = self.session
        return [
            {"name": plan.name, "colour": plan.colour, **summary[1]}
            for plan in session.plans.beside(session.run.basis)
            if plan.drawn and (summary := plan.summary(session.scenario.days))
        ]

    def _plans(self) -> dict[str, Any]:
        session, run, days = self.session, self.session.run, self.session.scenario.days
        yardstick = session.plans.yardstick(run.basis)
        theirs = summary[0] if yardstick and (summary := yardstick.summary(days)) else None
        rows = []
        for plan in session.plans.kept:
            is_beside, job = plan.record.basis == run.basis, plan.job
            summary = plan.summary(days) if is_beside else None
            other = None if plan is yardstick else theirs
            rows.append(
                {
                    "name": plan.name,
                    "colour": plan.colour,
                    "drawn": plan.drawn,
                    "chosen": plan is yardstick,
                    "beside": is_beside,
                    "runs": len(job.finished),
                    "progress": round(job.progress, 2) if job.busy else None,
                    "error": job.error,
                    "differs": self._differences(plan, yardstick or plan),
                    "cells": summary and plans.against(summary[0], other),
                }
            )
        own = plans.figures([run.rows[: run.day + 1]])
        return {
            "rows": rows,
            "own": plans.against(own, None),
            "runs": session.plans.runs,
            "runCounts": plans.RUN_COUNTS,
        }

    def _differences(self, plan: plans.Plan, yardstick: plans.Plan) -> list[str]:
        both = plan.record.settings, yardstick.record.settings
        return self._once(f"differs {plan.colour}", lambda: plans.other_differences(*both), *both)

    def _full_size(self) -> dict[str, Any] | None:
        session, run = self.session, self.session.run
        if not (check := session.full_size):
            return None
        job, days = check.job, session.scenario.days
        rows, factor = (
            job.runs[0][: days + 1] if job.runs else [],
            run.basis.people / session.census,
        )

        def is_current() -> bool:
            return plans.are_alike(run.model.settings, check.record.settings)

        names = [plan.name for plan in session.plans.kept]
        return {
            "busy": job.busy,
            "error": job.error,
            "day": len(rows) - 1,
            "days": job.scenario.days,
            "label": self._once(
                "checked name", lambda: session.plans.name_for(check.record), check, *names
            ),
            "current": self._once("checked", is_current, check, run, len(run.moves)),
            "curves": self._once("full", lambda: charts.curves(rows, factor), check, len(rows)),
            "cells": plans.against(plans.figures([rows], factor), None)
            if len(rows) > days
            else None,
        }

    def _reports(self) -> dict[str, Any] | None:
        scenario = self.session.scenario
        if not (reports := self.session.reports):
            return None
        curves, notes = {}, list(reports.notes)
        if reports.table is not None:
            curves = charts.reported(reports.table, scenario.start, scenario.days)
            first, last = reports.table["date"].iloc[[0, -1]].dt.date
            if not curves:
                notes.append(f"Nothing is drawn: its dates, {first} to {last}, miss the run's.")
        return {"name": reports.name, "curves": curves, "notes": notes}


def _headline(session: Session, day: int = -1) -> str:
    run, day = session.run, session.run.day if day < 0 else day
    row, date = with_people_infected(run.rows[day]), run.basis.start + dt.timedelta(day)
    when = f"{date.day} {date:%b %Y}" if run.day else "press ▶ to begin"
    share = percent(row[INFECTED] / run.basis.people) if row[INFECTED] else "0%"
    figures = (
        ("day", f"Day {day}", f"of {session.scenario.days}: {when}"),
        ("ill", f"{sum(row[state] for state in ILL):,.0f}", "infected now"),
        ("infected", f"{row[INFECTED]:,.0f}", f"infected so far ({share})"),
        ("dead", f"{row['dead']:,.0f}", "deaths"),
    )
    return "".join(
        f'<div><b data-figure="{name}">{value}</b>{label}</div>' for name, value, label in figures
    )
