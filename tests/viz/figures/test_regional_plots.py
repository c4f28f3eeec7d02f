from dataclasses import replace
from functools import cache

import pytest
from PIL import Image
from town_results import assert_readable, line

from covidabm import InputError, regional

run = cache(regional.run)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("india-air-ban", "map"),
        ("india-air-ban", "overview"),
        ("kerala", "peaks"),
        ("india-ages", "overview"),
    ],
)
def test_no_label_overlaps_or_is_cut_off(name, kind):
    assert_readable(getattr(run(name).plot, kind)())


def circles(figure):
    shapes = figure.axes[0].collections[0]
    return dict(zip(map(tuple, shapes.get_offsets().tolist()), shapes.get_array(), strict=True))


def test_a_map_colours_each_place_by_its_own_share_on_the_day():
    results = run("kerala")
    places = list(zip(results.totals["longitude"], results.totals["latitude"], strict=True))
    day = results.breakdown.query("day == 100")
    shares = 100 * day["infective"].to_numpy() / results.totals["population"]
    expected = dict(zip(places, shares, strict=True))
    assert circles(results.plot.map("infectious", "2020-06-09")) == pytest.approx(expected)


def test_travellers_do_not_push_a_share_past_the_whole():
    results = run("india-air-ban")
    drawn = sorted(circles(results.plot.map()).values())
    assert drawn == pytest.approx(sorted(100 * results.totals["infected_share"]))


def test_the_infectious_include_those_with_symptoms():
    results = run("india-ages")
    most = line(results.plot.infectious().axes[0]).max()
    assert most == pytest.approx(results.summary["headline"]["peak_infectious"])


def test_results_that_list_no_periods_are_shaded_by_their_scenario():
    results = run("india-air-ban")
    older = {key: value for key, value in results.summary.items() if key != "policy_periods"}
    now, then = (
        each.plot.infections().axes[0].collections[0].get_paths()[0].vertices.tolist()
        for each in (results, replace(results, summary=older))
    )
    assert now == then


def test_a_map_of_peaks_needs_a_peak():
    with pytest.raises(InputError, match="No place has passed its peak"):
        regional.run("kerala", {"days": 30}).plot.peaks()


def test_places_can_be_animated(tmp_path):
    with Image.open(
        regional.run("india-air", {"days": 3}).plot.animation(tmp_path / "a.gif")
    ) as gif:
        assert gif.n_frames == 4
