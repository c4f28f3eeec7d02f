"""A policy's switch and settings, which steer a model from the next day on."""

import datetime as dt
import inspect
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from covidabm.agents.vaccines import Vaccine
from covidabm.basics.clock import day_number
from covidabm.basics.errors import InputError
from covidabm.basics.fields import offered_settings, settings_model, varies_over_time
from covidabm.engine.model import CityModel, watch
from covidabm.engine.policies.tenure import Tenure
from covidabm.policies import Policy, Vaccination
from covidabm.policies.interface.timing import value_on
from covidabm.policies.shared.published_levels import PublishedLevels
from covidabm.scenarios.policy_types import builtin_policies
from covidabm.viz.app import wording
from covidabm.viz.app.controls import Control, Setting

_COMMON = (
    *("lockdown", "school_closure", "case_isolation", "home_quarantine"),
    *("masks", "contact_tracing", "hospital_capacity", "vaccination"),
)
_DATES = ("start", "end")
_LEVELS = ("household", "school", "workplace", "community")
_OF_ONE_DOSE = ("delay", "efficacy", "hospital_efficacy")
_OF_A_COURSE = ("gaps", "prefer")
_OF_A_FILE = ("doses_place", "doses_columns", "doses_factor")
_EACH_DOSE = Setting.of(
    "vaccine.efficacy",
    Vaccine.model_fields["efficacy"],
    wording.Words("Protection after each dose", help="Against infection, as [50%, 75%]."),
)


class LeverState(NamedTuple):
    on: bool
    status: str
    acts_tomorrow: bool
    controls: tuple[Control, ...]


class _Before(NamedTuple):
    """A policy as it stood when it was switched off."""

    day: int
    policy: Policy
    first_day: int
    last_day: float
    draft: dict[str, Any]


class Lever:
    def __init__(
        self, model: CityModel, source: Policy | type[Policy], in_view: bool = True
    ) -> None:
        self._model, self.in_view = model, in_view
        self.cls = source if isinstance(source, type) else type(source)
        self._policy = source if isinstance(source, Policy) and source in model.policies else None
        self._draft = {} if isinstance(source, type) else _undated(source)
        """The settings with which it will next be switched on."""
        self._before: _Before | None = None
        self.title = title_of(source)
        about = inspect.cleandoc(self.cls.__doc__ or "").split("\n\n")[0]
        self.about = " ".join(about.replace("`", "").split())
        if when_on := wording.WHEN_ON.get(self.cls.type_name()):
            self.about = f"On: {when_on}"
        self._shown: tuple[Any, Any, tuple[Control, ...]] = None, None, ()
        """The controls, and what they were made from: they are asked for in every frame."""

    @property
    def on(self) -> bool:
        """Whether it is in force tomorrow, or planned for later."""
        return self._policy is not None and self._tenure.last_day > self._model.day

    def switch(self, on: bool) -> None:
        """On or off from tomorrow."""
        if on and not self.on:
            self._switch_on()
        elif self.on and not on:
            assert self._policy is not None
            self._draft, tenure = _undated(self._policy), self._tenure
            self._before = _Before(
                self._model.day, tenure.template, tenure.first_day, tenure.last_day, self._draft
            )
            self._model.end_policy(self._policy)
            if self._policy not in self._model.policies:
                self._policy = None

    def _switch_on(self) -> None:
        """It gets back those of its dates that are still to come. Off and on at once is nothing."""
        before, today = self._before, self._model.day
        if before is None:
            self._add(self.cls(**self._draft))
        elif self._policy is not None and before.day == today and before.draft is self._draft:
            self._model.change_policy(self._policy, end=before.policy.end)
        else:
            days = zip(_DATES, (before.first_day, before.last_day), strict=True)
            dates = {name: getattr(before.policy, name) for name, day in days if day > today}
            self._add(self.cls(**self._draft, **dates))
        self._before = None

    def set(self, name: str, given: Any) -> None:
        """Change a setting to a value, or to what is typed in its box."""
        if name in self._paths:
            raise InputError(f"The page opens no file by its path. Give {name} in a scenario.")
        value = self._setting(name, self._values()).read(given)
        changes = self._with_what_follows(name, value)
        if self._policy is None or not self.on:
            draft = self._draft | changes
            if self._complete:  # As checked, since a schedule's days are typed as text.
                checked = self.cls(**draft)
                draft |= {key: getattr(checked, key) for key in changes}
            self._draft = draft
        elif name in _DATES or (name in changes and self._can_move(name, value)):
            if name == "start":
                self._check_start(value)
            self._model.change_policy(self._policy, **changes)
        else:
            self._swap(self._policy, changes)

    def _with_what_follows(self, name: str, value: Any) -> dict[str, Any]:
        """One vaccine's figures do not carry over to another."""
        if name == _EACH_DOSE.name:
            return {"vaccine": self._values()["vaccine"].replace(efficacy=value)}
        if name == "vaccine" and issubclass(self.cls, Vaccination):
            usual = {key: getattr(self.cls, key) for key in (*_OF_ONE_DOSE, *_OF_A_COURSE)}
            return usual | {name: value}
        return {name: value}

    def _add(self, policy: Policy) -> None:
        self._policy = self._model.add_policy(policy)

    def _check_start(self, start: Any) -> None:
        """The model would put a past start off until tomorrow without a word."""
        model, template = self._model, self._tenure.template
        wanted = template.replace(start=start).start
        passed = model.date if isinstance(wanted, dt.date) else model.day
        if model.day and wanted is not None and wanted <= passed:  # type: ignore[operator]
            raise InputError(f"{self.title} cannot start on {wanted}. Choose a day to come.")

    def _can_move(self, name: str, value: Any) -> bool:
        was = getattr(self._tenure.template, name)
        has_values = value is not None and (was is not None or name == "slum_compliance")
        return self._begun and varies_over_time(self.cls, name) and has_values

    def _swap(self, old: Policy, changes: dict[str, Any]) -> None:
        """End a policy and add a changed one; or, if that one is refused, change nothing."""
        model, begun, before = self._model, self._begun, self._tenure.template
        if begun or (before.start is not None and self._tenure.first_day == model.day + 1):
            changes = changes | {"start": None}
        new = before.replace(**changes)
        model.end_policy(old)
        try:
            self._add(new)
        except Exception:
            if begun:
                model.change_policy(old, end=before.end)
            else:
                self._policy = model.add_policy(before)
            raise

    def state(self) -> LeverState:
        on, source = self.on, vars(self._tenure.template) if self.on else self._draft
        fields = settings_model(self.cls).model_fields
        schedules = (name for name in fields if isinstance(source.get(name), dict))
        moving = [(self._tomorrow(name, source), self._later(name, source)) for name in schedules]
        stage = (on, on and self._begun, repr(moving))
        if self._shown[0] is not source or self._shown[1] != stage:
            self._shown = source, stage, self._controls()
        soon = on and self._tenure.first_day <= self._model.day + 1
        return LeverState(on, self._status(), soon, self._shown[2])

    def _controls(self) -> tuple[Control, ...]:
        values, common = self._values(), settings_model(Policy).model_fields
        hidden = self._hidden(values)
        names = sorted(
            (name for name in settings_model(self.cls).model_fields if name not in hidden),
            key=lambda name: ("compliance" not in name, name in common, name != "wards"),
        )
        controls = []
        for name in names:
            setting = self._setting(name, values)
            control = setting.control(self._tomorrow(name, values))
            if later := self._later(name, values):
                steps = (f"{setting.text(value)} from {short_date(day)}" for day, value in later)
                control = control._replace(planned=", ".join(steps))
            if name == "wards" and name in offered_settings(self.cls):
                control = control._replace(kind="wards", value=values.get(name))
            controls.append(control)
            if name == "vaccine" and isinstance(vaccine := values.get(name), Vaccine):
                each = _EACH_DOSE.control(vaccine.efficacy)
                controls.append(each._replace(label=_EACH_DOSE.words.label))
        return tuple(controls)

    @property
    def _paths(self) -> tuple[str, ...]:
        """Built-in settings with which the browser could read the server's files."""
        return ("doses_file",) * issubclass(self.cls, Vaccination)

    def _hidden(self, values: Mapping[str, Any]) -> list[str]:
        hidden = ["name", *self._paths]
        hidden += () if self.cls.voluntary else ("compliance", "slum_compliance")
        if not self._model.city.ward_is_slum.any():
            hidden.append("slum_compliance")
        if not self.on:
            hidden += _DATES
        elif self._begun:
            hidden.append("start")
        if issubclass(self.cls, Vaccination):
            hidden += _OF_ONE_DOSE if values.get("vaccine") else _OF_A_COURSE
            hidden += ["daily_doses"] if values.get("doses_file") else _OF_A_FILE
            hidden += [] if values.get("boosters") else ["booster_gap"]
        return hidden

    def _setting(self, name: str, values: Mapping[str, Any]) -> Setting:
        if name == _EACH_DOSE.name:
            return _EACH_DOSE
        cls = self.cls
        setting = Setting.of(name, settings_model(cls).model_fields[name], _words(cls, name))
        if name in _LEVELS and issubclass(cls, PublishedLevels):
            level = getattr(cls.published[values.get("levels", "simulator")], name)
            return setting._replace(default=1 if level is None else level)
        if name == "vaccine" and issubclass(cls, Vaccination):
            named = filter(None, [Vaccine(name="covishield"), values.get(name)])  # type: ignore[call-arg]
            choices = {setting.words.unset: None} | {each.name: each for each in named}
            return setting._replace(choices=choices)
        return setting

    def _values(self) -> Mapping[str, Any]:
        if self.on:
            return vars(self._tenure.template)
        if self._complete:
            return vars(self.cls(**self._draft))
        fields = settings_model(self.cls).model_fields
        return {n: f.default for n, f in fields.items() if not f.is_required()} | self._draft

    @property
    def _complete(self) -> bool:
        """False while the draft lacks a value that has no default; switching on says which."""
        try:
            self.cls(**self._draft)
        except (InputError, TypeError):
            return False
        return True

    def _tomorrow(self, name: str, values: Mapping[str, Any]) -> Any:
        if schedule := self._schedule(name, values):
            return value_on(schedule, self._model.day + 1, watch(self._model).start)
        return values.get(name)

    def _later(self, name: str, values: Mapping[str, Any]) -> list[tuple[dt.date, float]]:
        """A schedule's changes after tomorrow. Its first value also serves the days before it."""
        start, schedule = watch(self._model).start, self._schedule(name, values)
        steps = sorted((day_number(day, start), value) for day, value in schedule.items())[1:]
        return [(start + dt.timedelta(day), v) for day, v in steps if day > self._model.day + 1]

    def _schedule(self, name: str, values: Mapping[str, Any]) -> dict[Any, float]:
        """Empty unless the setting is one, and has been checked."""
        value = values.get(name)
        if not isinstance(value, dict) or any(isinstance(day, str) for day in value):
            return {}
        return value if varies_over_time(self.cls, name) else {}

    def _status(self) -> str:
        if self._policy is None:
            return ""
        tenure, date_of = self._tenure, self._tenure.clock.date_of
        first = short_date(date_of(tenure.first_day))
        last = "" if tenure.template.end is None else short_date(date_of(int(tenure.last_day)))
        if not self.on:
            return f"ended {last}"
        if self._begun and not tenure.in_force:
            return "lifted" if tenure.finished else "waiting for its condition"
        return f"{first} to {last}" if last else f"{'since' if self._begun else 'from'} {first}"

    @property
    def _begun(self) -> bool:
        return self._tenure.first_day <= self._model.day

    @property
    def _tenure(self) -> Tenure:
        assert self._policy is not None
        return watch(self._model).tenure_of(self._policy)


def levers_for(model: CityModel, own: Iterable[Policy | type[Policy]]) -> list[Lever]:
    """One for each of the model's policies, then one for each other kind: the user's first."""
    levers = [Lever(model, policy) for policy in model.policies]
    builtin = builtin_policies()
    offered = [*own, *(builtin[name] for name in _COMMON if name in builtin)]
    for position, source in enumerate([*offered, *(builtin[name] for name in sorted(builtin))]):
        cls = source if isinstance(source, type) else type(source)
        if all(lever.cls is not cls for lever in levers):
            levers.append(Lever(model, source, in_view=position < len(offered)))
    return levers


def _words(cls: type[Policy], name: str) -> wording.Words | None:
    """None for a setting of the user's own, whose meaning is not known."""
    for kind, built_in in builtin_policies().items():
        if issubclass(cls, built_in) and name in settings_model(built_in).model_fields:
            found = wording.OF_BUILT_IN.get(f"{kind}.{name}", wording.OF_BUILT_IN.get(name))
            if found:
                return found
    is_theirs = name in ("wards", "where") and name not in offered_settings(cls)
    return None if is_theirs else wording.OF_EVERY_POLICY.get(name)


def title_of(source: Policy | type[Policy]) -> str:
    """Its name or, without one, its class as words: `ShieldElderly` is "Shield elderly"."""
    cls = source if isinstance(source, type) else type(source)
    if source.name:
        return source.name
    letters = zip(f" {cls.__name__}", cls.__name__, strict=False)
    words = "".join(f" {c.lower()}" if c.isupper() and b.islower() else c for b, c in letters)
    return words.replace("_", " ")


def short_date(date: dt.date) -> str:
    return f"{date.day} {date:%b}"


def _undated(policy: Policy) -> dict[str, Any]:
    return {name: value for name, value in policy._settings().items() if name not in _DATES}
