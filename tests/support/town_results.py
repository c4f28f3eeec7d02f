"""Small results for the tests of saving, plots and the report."""

import itertools
import warnings
from functools import cache

import numpy as np
from matplotlib.text import Text
from small_town import town

from covidabm import CityModel, CovidabmWarning, Results
from covidabm.policies import ContactTracing, HospitalCapacity, Lockdown

AWKWARD = "_a $x^$ <script>alert(1)</script>"


def run(seed=1, city=None, **settings):
    settings = {"days": 70, "seeding": {"exposed": 30}} | settings
    with warnings.catch_warnings(action="ignore", category=CovidabmWarning):
        return CityModel(city or town(3000), rng=seed, **settings).run()


@cache
def untested(seed=1):
    return run(seed)


@cache
def managed(seed=1):
    """With testing, a limit on beds from day 5, and a lockdown on days 20 to 30."""
    policies = [
        Lockdown(name=AWKWARD, start=20, end=30, compliance=0.5),
        ContactTracing(start=15),
        HospitalCapacity(start=5, beds=10, icu_beds=500),
    ]
    return run(seed, policies=policies, name=AWKWARD)


@cache
def ensemble():
    return Results.combine([managed(seed) for seed in (1, 2, 3)])


def drawn_texts(figure):
    """Each piece of text that drawing the figure puts on it, with its box."""
    found = []
    figure.canvas.draw()
    renderer = figure.canvas.get_renderer()
    hidden = set()
    for ax in figure.axes:
        for axis in (ax.xaxis, ax.yaxis):
            low, high = sorted(axis.get_view_interval())
            places = axis.get_majorticklocs()
            shown = [
                tick.label2 if tick.label2.get_visible() else tick.label1
                for tick, place in zip(axis.get_major_ticks(), places, strict=True)
                if ax.axison and low - 1e-9 <= place <= high + 1e-9
            ]
            hidden |= set(axis.findobj(Text)) - {*shown, axis.label}
    for text in set(figure.findobj(Text)) - hidden:
        if text.get_visible() and text.get_text():
            found.append((text.get_text(), text.get_window_extent(renderer)))
    return found


def assert_readable(figure):
    texts = drawn_texts(figure)
    for words, box in texts:
        assert all(figure.bbox.contains(x, y) for x, y in box.corners()), f"{words} is cut off"
    for (one, a), (other, b) in itertools.combinations(texts, 2):
        assert not a.padded(-1).overlaps(b.padded(-1)), f"{one} overlaps {other}"


def line(ax, name="Simulated"):
    (found,) = (each for each in ax.lines if each.get_label() == name)
    return np.asarray(found.get_ydata(), float)
