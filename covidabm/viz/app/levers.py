"""A policy's switch and settings, which steer a model from the next day on."""

import datetime as dt
import inspect
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from covidabm.basics.errors import InputError
from covidabm.basics.fields import settings_model, varies_over_time
from covidabm.engine.model import CityModel, watch
from covidabm.engine.policies.tenure import Tenure
from covidabm.policies import Policy
from covidabm.policies.interface.timing import value_on
from covidabm.scenarios.policy_types import builtin_policies
from covidabm.viz.app.controls import Control, control_for

_COMMON = (
    *("lockdown", "school_closure", "case_isolation", "home_quarantine"),
    *("masks", "contact_tracing", "hospital_capacity"),
)
_DATES = ("start", "end")


class LeverState(NamedTuple):
    """All that the page shows of a lever, so that it is redrawn only when this changes."""

    on: bool
    status: str
    acts_tomorrow: bool
    controls: tuple[Control, ...]


class Lever:
    def __init__(
        self, model: CityModel, source: Policy | type[Policy], in_view: bool = True
    ) -> None:
        self._model, self.in_view = model, in_view
        self.cls = source if isinstance(source, type) else type(source)
        self._policy = source if isinstance(source, Policy) and source in model.policies else None
        self._draft = {} if isinstance(source, type) else _undated(source)
        """The settings with which it will next be switched on."""
        self.title = title_of(source)
        about = inspect.cleandoc(self.cls.__doc__ or "").split("\n\n")[0]
        self.about = " ".join(about.replace("`", "").split())

    @property
    def on(self) -> bool:
        """Whether it is in force tomorrow, or planned for later."""
        return self._policy is not None and self._tenure.last_day > self._model.day

    def switch(self, on: bool) -> None:
        """On from tomorrow until switched off; or off from tomorrow."""
        if on and not self.on:
            self._add(self.cls(**self._draft))
        elif self.on and not on:
            assert self._policy is not None
            self._draft = _undated(self._policy)
            self._model.end_policy(self._policy)
            if self._policy not in self._model.policies:
                self._policy = None

    def set(self, name: str, value: Any) -> None:
        if self._policy is None or not self.on:
            draft = self._draft | {name: value}
            if self._complete:
                self.cls(**draft)
            self._draft = draft
        elif name in _DATES or self._can_move(name, value):
            if name == "start":
                self._check_start(value)
            self._model.change_policy(self._policy, **{name: value})
        else:
            self._swap(self._policy, {name: value})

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
        fields, values = settings_model(self.cls).model_fields, self._values()
        hidden = {"name"} | (set() if self.cls.voluntary else {"compliance", "slum_compliance"})
        if not self._model.city.ward_is_slum.any():
            hidden.add("slum_compliance")
        if not self.on:
            hidden |= set(_DATES)
        elif self._begun:
            hidden.add("start")
        names = sorted(
            (name for name in fields if name not in hidden),
            key=lambda name: (name != "compliance", name in settings_model(Policy).model_fields),
        )
        controls = (control_for(self.cls, name, self._tomorrow(name, values)) for name in names)
        soon = self.on and self._tenure.first_day <= self._model.day + 1
        return LeverState(self.on, self._status(), soon, tuple(controls))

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
        value, model = values.get(name), self._model
        if isinstance(value, dict) and value and varies_over_time(self.cls, name):
            return value_on(value, model.day + 1, watch(model).start)
        return value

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
