import subprocess
import sys
from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib import dates as mdates
from matplotlib.figure import Figure
from PIL import Image, ImageSequence
from small_town import town_data
from town_results import (
    AWKWARD,
    assert_readable,
    drawn_texts,
    ensemble,
    line,
    managed,
    run,
    untested,
)

from covidabm import City, Comparison, CovidabmWarning, InputError, Results
from covidabm.policies import Masks
from covidabm.viz.figures import curves, style

SINGLE = ("infections", "cases", "deaths", "beds", "icu", "states", "reproduction", "spaces")
SINGLE += ("slums", "map", "density", "admissions")
pytestmark = pytest.mark.filterwarnings("ignore:Observed counts are drawn as given")


@pytest.mark.parametrize("kind", ["__call__", "ages", *SINGLE])
def test_no_label_overlaps_or_is_cut_off(kind):
    assert_readable(getattr(ensemble().plot, kind)())


def test_a_dozen_policies_and_a_whole_city_stay_readable():
    policies = [Masks(name=f"a rather long name {n}", start=2 * n, end=25) for n in range(12)]
    results = run(policies=policies, days=25)
    counts = ["new_infections", "cumulative_infections"]
    daily = results.daily.assign(**{name: results.daily[name] * 3500 for name in counts})
    assert_readable(replace(results, daily=daily).plot())


@pytest.mark.parametrize(
    ("most", "labels"),
    [
        (12_300_000, ["0", "5M", "10M"]),
        (2_500_000, ["0", "1,000,000", "2,000,000"]),
    ],
)
def test_an_axis_writes_all_its_millions_alike(most, labels):
    (ax,) = style.figure().axes
    ax.plot([0, most])
    style.count_axis(ax)
    assert [text.get_text() for text in ax.get_yticklabels()][:3] == labels


@pytest.mark.parametrize("days", [1, 6, 20, 45, 89, 90, 240, 800, 3650])
def test_dates_fit_a_run_of_any_length(days):
    figure = style.figure(columns=2)
    first = pd.Timestamp("2020-03-02")
    style.date_axis(figure.axes[0], first, first + pd.Timedelta(days=days))
    assert len(figure.axes[0].get_xticks()) >= 2
    assert_readable(figure)


@pytest.mark.parametrize(
    ("kind", "options", "column"),
    [
        ("infections", {}, "new_infections"),
        ("infections", {"cumulative": True}, "cumulative_infections"),
        ("cases", {}, "new_positives"),
        ("cases", {"cumulative": True}, "cumulative_positives"),
        ("deaths", {}, "new_deaths"),
        ("deaths", {"cumulative": True}, "dead"),
        ("admissions", {"log": True}, "new_hospitalised"),
        ("beds", {}, "hospitalised"),
        ("icu", {}, "critical"),
        ("column", {"name": "new_traced"}, "new_traced"),
    ],
)
def test_a_curve_is_its_column_on_its_dates(kind, options, column):
    daily = managed().daily
    ax = getattr(managed().plot, kind)(**options).axes[0]
    assert daily[column].any()
    assert line(ax)[1:].tolist() == daily[column][1:].tolist()
    assert (ax.lines[0].get_xdata() == daily["date"]).all()
    assert ax.get_ylim()[1] > daily[column][1:].max()


def test_admissions_add_up_within_each_run():
    ever = ensemble().ages["hospitalised"].sum() / 3
    assert line(ensemble().plot.admissions(cumulative=True).axes[0])[-1] == pytest.approx(ever)


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(
    ("counts", "ticks"),
    [
        ([0, 0], ["0.1", "0.2", "0.5", "1"]),
        ([0, 0.5, 4], ["0.1", "0.2", "0.5", "1", "2"]),
        ([0, 1e-9, 3000.5], ["1", "10", "100", "1,000"]),
    ],
)
def test_a_log_axis_copes_with_zeros_and_fractions(counts, ticks):
    daily = untested().daily.assign(critical=np.resize(counts, 71))
    figure = replace(untested(), daily=daily).plot.icu(log=True)
    ax = figure.axes[0]
    assert (ax.get_yscale(), ax.get_ylabel()) == ("log", "Beds, log scale")
    assert [text.get_text() for text in ax.get_yticklabels()] == ticks
    assert ax.get_ylim()[1] > max(counts)


def test_density_is_of_the_census_and_not_of_the_replica():
    # At the equator, a tenth of a degree square is 123.1 km².
    boxes = [shapely.box(x / 10, 0, (x + 1) / 10, 0.1) for x in (0, 1, 2, 1)]
    wards = untested().map.assign(geometry=boxes, census_population=[1231, 12310, 0, 12310])
    shapes = replace(untested(), map=wards).plot.density().axes[0].collections[0]
    assert sorted(shapes.get_array()) == pytest.approx([0, 10, 200], rel=0.002)


def test_a_comparison_draws_cases_only_where_there_were_tests():
    comparison = Comparison({"none": untested(), "tracing": managed()})
    seen = pd.DataFrame({"date": ["2020-04-01", "2020-04-02"], "cases": [5, 9]})
    ax = comparison.plot.cases(seen, cumulative=True).axes[0]
    assert [each.get_label() for each in ax.lines] == ["tracing"]
    assert line(ax, "tracing").tolist() == managed().daily["cumulative_positives"].tolist()
    assert [bar.get_height() for bar in ax.patches] == [5, 9]
    overview = comparison.plot.overview(log=True)
    assert line(overview.axes[1], "tracing").size
    assert overview.axes[1].lines[0].get_color() == overview.axes[0].lines[1].get_color()
    assert_readable(overview)


def band_on(ax, date):
    edge = ax.collections[0].get_paths()[0].vertices
    heights = edge[edge[:, 0] == mdates.date2num(date), 1]
    return heights.min(), heights.max()


def test_a_few_runs_give_their_mean_and_range():
    beds = [managed(seed).daily["hospitalised"][25] for seed in (1, 2, 3)]
    ax = ensemble().plot.beds().axes[0]
    assert line(ax)[25] == pytest.approx(sum(beds) / 3)
    assert band_on(ax, managed().daily["date"][25]) == (min(beds), max(beds))


def test_many_runs_give_their_middle_90_percent():
    results = Results.combine([untested()] * 21)
    results.daily["hospitalised"] = results.daily["run"]
    figure = results.plot.beds()
    assert band_on(figure.axes[0], results.daily["date"][3]) == pytest.approx((1, 19))
    assert "middle 90% of 21 runs" in figure.texts[0].get_text()


def test_capacity_is_drawn_only_while_it_is_set():
    capacity = line(managed().plot.beds().axes[0], "Capacity")
    assert np.isnan(capacity[:5]).all()
    assert set(capacity[5:]) == {10}


def test_shading_covers_exactly_the_days_in_force():
    results = run(policies=[Masks(start="2020-03-05", end="2020-03-09")], days=12)
    (shade,) = results.plot.deaths().axes[0].collections[0].get_paths()
    ends = [mdates.num2date(x).isoformat()[:13] for x in shade.get_extents().intervalx]
    assert ends == ["2020-03-04T12", "2020-03-09T12"]


def test_r_pools_a_week_and_stops_where_cases_still_spread():
    results = run(days=32)
    table = results.reproduction
    r, week = curves.weekly_r(results)[:, 0], table[0:7]
    assert r[3] == pytest.approx(week["infected_by_them"].sum() / week["cases"].sum())
    assert table["cases"][20:27].sum() > 30
    assert np.isnan(r[23:]).all()


def test_without_testing_nothing_is_called_a_case():
    for draw in (untested().plot.cases, lambda: untested().plot.map("cases")):
        with pytest.raises(InputError, match="Nobody was tested"):
            draw()
    assert not any("case" in words.lower() for words, _ in drawn_texts(untested().plot()))


def test_observed_counts_are_bars_on_their_dates(tmp_path):
    file = tmp_path / "seen.csv"
    file.write_text("date,deaths\n2020-02-29,1\n2020-03-01,2\n2020-03-02,5\n2020-03-03,9\n")
    with pytest.warns(CovidabmWarning, match="replica of 3,000"):
        bars = untested().plot.deaths(observed=file).axes[0].patches
    assert [bar.get_height() for bar in bars] == [1, 3, 4]
    assert bars[0].get_center()[0] == pytest.approx(mdates.date2num(pd.Timestamp("2020-03-01")))
    totals = untested().plot.deaths(file, cumulative=True).axes[0].patches
    assert [bar.get_height() for bar in totals] == [2, 5, 9]


def test_weekly_counts_are_drawn_as_daily_means_and_beds_as_reported(tmp_path):
    file = tmp_path / "seen.csv"
    file.write_text("date,new_deaths,icu_patients\n2020-03-08,14,9\n2020-03-15,21,4\n")
    plot = untested().plot
    daily = plot.deaths(file).axes[0]
    assert [bar.get_height() for bar in daily.patches] == [2] * 7 + [3] * 7
    assert "Observed (mean)" in daily.get_legend_handles_labels()[1]
    totals = plot.deaths(file, cumulative=True).axes[0].patches
    assert [bar.get_height() for bar in totals] == [14, 35]
    assert [bar.get_height() for bar in plot.icu(file).axes[0].patches] == [9, 4]


def test_a_late_first_total_is_not_drawn_as_one_day(tmp_path):
    file = tmp_path / "seen.csv"
    file.write_text("date,deaths\n2020-04-01,500\n2020-04-02,503\n2020-04-03,507\n")
    assert [bar.get_height() for bar in untested().plot.deaths(file).axes[0].patches] == [3, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [("date,cases\n2020-03-05,1\n", "new_deaths"), ("date,deaths\n2021-03-05,1\n", "no counts")],
)
def test_observed_counts_that_cannot_be_drawn_are_refused(tmp_path, text, message):
    (tmp_path / "seen.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        untested().plot.deaths(tmp_path / "seen.csv")


def test_a_map_counts_a_slum_with_its_ward():
    results = ensemble()
    day = results.wards[results.wards["day"] == 12]
    people = results.map.set_index("ward")["population"]
    expected = [
        100 * day[day["ward"].isin(wards)]["cumulative_infections"].sum() / 3 / people[wards].sum()
        for wards in ([1], [2, 4], [3])
    ]
    shapes = results.plot.map(day="2020-03-13").axes[0].collections[0]
    corners = [tuple(path.get_extents().min.round(3)) for path in shapes.get_paths()]
    assert dict(zip(corners, shapes.get_array(), strict=True)) == pytest.approx(
        dict(zip([(77, 13), (77.004, 13), (77, 13.008)], expected, strict=True))
    )


def test_a_map_leaves_holes_empty_and_draws_every_island():
    wards = untested().map.copy()
    lake = shapely.Polygon(shapely.box(0, 0, 3, 3).exterior, [shapely.box(1, 1, 2, 2).exterior])
    wards["geometry"] = [shapely.MultiPolygon([lake, shapely.box(4, 0, 5, 1)])] * 4
    figure = replace(untested(), map=wards).plot.map()
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1]
    places = figure.axes[0].transData.transform([(1.5, 1.5), (0.5, 0.5), (4.5, 0.5)]).astype(int)
    assert [pixels[y, x].min() == 255 for x, y in places] == [True, False, False]


def test_a_map_outlines_the_wards_contained_on_its_day():
    wards = untested().wards
    closed = ((wards["ward"] == 4) & (wards["day"] == 9)).astype(float)
    results = replace(untested(), wards=wards.assign(contained_wards=closed))
    marked = [len(results.plot.map(day=day).axes[0].collections[1].get_paths()) for day in (8, 9)]
    assert marked == [0, 1]


def test_slums_and_ages_show_shares_of_their_own_people():
    ages = untested().ages
    totals = ages.groupby("slum")[["infected", "people"]].sum()
    slum, other = untested().plot.slums().axes[0].lines[:2]
    assert [other.get_ydata()[-1], slum.get_ydata()[-1]] == pytest.approx(
        (totals["infected"] / totals["people"]).tolist()
    )
    bars = untested().plot.ages().axes[1].patches[:18]
    assert [bar.get_height() for bar in bars] == pytest.approx(
        (ages["hospitalised"] / ages["people"]).tolist()
    )


def test_users_names_are_drawn_as_they_are():
    texts = [words for words, _ in drawn_texts(managed().plot.deaths())]
    assert AWKWARD in [words.replace(r"\$", "$").lstrip("\u200b") for words in texts]
    ax = style.figure().axes[0]
    ax.plot([0, 1], label=style.plain("_mine"))
    assert len(style.legend(ax).texts) == 1


def test_single_panels_draw_on_the_users_axes_and_change_no_settings():
    before = matplotlib.rcParams.copy()
    figure = Figure()
    for kind, ax in zip(SINGLE, figure.subplots(len(SINGLE)), strict=True):
        assert getattr(managed().plot, kind)(ax=ax) is figure
        assert ax.has_data()
    assert len(figure.axes) == len(SINGLE)
    assert matplotlib.rcParams.copy() == before


def test_a_figure_displays_in_jupyter_and_saves_without_overwriting(tmp_path):
    figure = untested().plot.icu()
    assert figure._repr_png_().startswith(b"\x89PNG")
    figure.save(tmp_path / "icu.svg")
    assert "<svg" in (tmp_path / "icu.svg").read_text(encoding="utf-8")
    for name, message in (("icu.svg", "already exists"), ("icu.doc", "End the name")):
        with pytest.raises(InputError, match=message):
            figure.save(tmp_path / name)


def test_show_hands_the_figure_to_pyplot():
    script = (
        "from matplotlib import pyplot; from covidabm.viz.figures import style"
        "\npyplot.switch_backend('agg')"
        "\nfigure = style.figure(); pyplot.show = lambda: print(pyplot.gcf() is figure)"
        "\nfigure.show(); print(pyplot.get_fignums(), style.png(figure)[1:4])"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["True", "[]", "b'PNG'"], done.stderr


def test_the_animation_has_a_different_frame_for_each_day(tmp_path):
    path = run(days=6).plot.animation(tmp_path / "spread.gif")
    with Image.open(path) as gif:
        frames = [frame.convert("RGB").tobytes() for frame in ImageSequence.Iterator(gif)]
    assert len(set(frames)) == 7


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda plot: plot.map("death"), "Did you mean 'deaths'"),
        (lambda plot: plot.map(day=71), "from 0 to 70"),
        (lambda plot: plot.map(day="2019-01-01"), "2020-03-01 to 2020-05-10"),
        (lambda plot: plot.map("density", 3), "same on every day"),
        (lambda plot: plot.column("critcal"), "Did you mean 'critical'"),
        (lambda plot: plot.animation("spread.mp4"), "gif"),
    ],
)
def test_bad_requests_say_what_to_do(draw, message):
    with pytest.raises(InputError, match=message):
        draw(untested().plot)


def test_a_city_without_slums_or_infections_says_so():
    city = City.generate(town_data(wards=town_data().wards.assign(slum=False)), 300)
    plot = run(city=city, seeding={"exposed": 0}, days=3).plot
    for draw, message in ((plot.slums, "no slums"), (plot.spaces, "Nobody was infected")):
        with pytest.raises(InputError, match=message):
            draw()
    for draw in (plot, plot.ages, plot.map):
        assert_readable(draw())
