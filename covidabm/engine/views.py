"""The Mesa agents of one model."""

from functools import partial
from typing import Any

from covidabm.agents.views import Person, View, ViewedModel, Views
from covidabm.spaces.openness import Openness, count_places
from covidabm.spaces.views import Community, Household, School, Transport, Workplace


def make_views(model: ViewedModel, openness: Openness) -> dict[type[View], Views[Any]]:
    """The agents of each kind, with ids that run on from one kind to the next."""
    next_id, counts = model.city.population, count_places(model.city)
    views: dict[type[View], Views[Any]] = {Person: Views(Person, model, next_id, 0)}
    for kind in (Household, School, Workplace, Community, Transport):
        views[kind] = Views(partial(kind, openness=openness), model, counts[kind.space], next_id)
        next_id += counts[kind.space]
    return views
