import datetime as dt

import numpy as np
import pytest
from small_town import town

from covidabm import CityModel, CovidabmWarning, InputError

NO_SPREAD = {"household": 0, "school": 0, "workplace": 0, "community": 0}


def seeded(population=20_000, **seeding):
    return CityModel(town(population), rng=1, transmission=NO_SPREAD, seeding=seeding)


def test_counts_at_the_start():
    assert seeded().count("exposed") == 100
    first = seeded(infective=7, symptomatic=3).run(1).daily.iloc[0]
    assert first[["exposed", "infective", "symptomatic", "new_seeds"]].tolist() == [0, 7, 3, 10]
    assert seeded(500, exposed=500).count("susceptible") == 0


def test_exposed_seeds_are_halfway_through_incubation_on_average():
    model, days_exposed = seeded(exposed=20_000), 0
    for _ in range(160):
        model.step()
        days_exposed += model.count("exposed") * model.step_days
    # Every fourth count is at the end of a step rather than its middle.
    assert days_exposed / 20_000 == pytest.approx(4.58 / 2 - 1 / 32, rel=0.025)


def test_ward_weights_by_name_number_or_file(tmp_path):
    file = tmp_path / "wards.csv"
    file.write_text("Ward;Weight\nnorth;0,75\nWest;0,25\n")
    by_file = seeded(exposed=400, wards_file=str(file)).count_by_ward("exposed")
    inline = seeded(exposed=400, wards={"North": 0.75, 1: 0.25}).count_by_ward("exposed")
    np.testing.assert_array_equal(by_file, inline)
    np.testing.assert_allclose(inline, [100, 0, 300, 0], rtol=0.3)


@pytest.mark.parametrize("immunity", [None, {"waning": True}])
def test_first_and_imported_infections_meet_the_condition(immunity):
    seeding = {"exposed": 50, "imports": {1: 50}, "where": "age >= 85 and not slum"}
    model = CityModel(
        town(20_000), rng=1, transmission=NO_SPREAD, seeding=seeding, immunity=immunity
    )
    model.run(1)
    seeds = model.people[model.infections["person"].to_numpy()]
    assert len(seeds) > 80
    assert seeds.age.min() == 85
    assert set(seeds.ward) == {0, 1, 2}


def test_imports_arrive_on_their_days_times_the_multiplier(tmp_path):
    file = tmp_path / "imports.csv"
    file.write_text("date,state,imported\n2020-03-03,A,100\n2020-03-03,B,100\n2020-03-05,A,50\n")
    model = seeded(imports_file=str(file), multiplier=10)
    daily = model.run(5).daily
    np.testing.assert_allclose(daily["new_seeds"], [0, 0, 2000, 0, 500, 0], rtol=0.15)
    assert not daily["exposed"].any()
    assert model.settings.seeding.imports == {dt.date(2020, 3, 3): 200, dt.date(2020, 3, 5): 50}


def test_imports_are_dated_back_by_the_time_from_infective_to_hospital():
    with pytest.warns(CovidabmWarning, match=r"\b1[0-2] imported cases are dated back"):
        model = seeded(imports={35: 12_000}, dated_back=True)
    model.run(36)
    back = 34.5 - model.infections["time"].to_numpy()
    assert len(back) == pytest.approx(12_000, rel=0.03)
    assert back.min() > -0.5
    # Exponential times with means of 0.5 and 5 days. An import is dated at its step's start.
    assert back.mean() == pytest.approx(5.5 + 0.125, abs=0.15)
    for days in (2.5, 10.5):
        longer = (5 * np.exp(-days / 5) - 0.5 * np.exp(-days / 0.5)) / 4.5
        assert (back > days).mean() == pytest.approx(longer, abs=0.015)


def test_imports_stop_when_nobody_is_susceptible():
    assert seeded(500, imports={1: 400, 2: 400}).run(3).daily["new_seeds"].sum() == 500


def test_imports_before_the_start_are_named():
    with pytest.warns(CovidabmWarning, match="3 imported cases are dated before"):
        seeded(imports={"2020-02-01": 3, 2: 1})


@pytest.mark.parametrize(
    ("seeding", "message"),
    [
        ({"exposed": 501}, "501 first infections but only 500 people"),
        ({"exposed": 100, "wards": {"North": 1}}, "fewer people"),
        ({"where": "age > 200"}, "fewer people"),
        ({"where": "slums"}, "seeding: where: .*'slum'"),
        ({"wards": {"Nort": 1}}, "North"),
        ({"wards": {"North": 0}}, "weight above 0"),
        ({"imports_file": "missing.csv"}, "missing.csv"),
    ],
)
def test_bad_seeding(seeding, message):
    with pytest.raises(InputError, match=message):
        seeded(500, **seeding)


@pytest.mark.parametrize(
    ("heading", "weeks"),
    [
        ("date", ["2020-03-08", "2020-03-15", "2020-03-29"]),
        ("w/c", ["2020-03-02", "2020-03-09", "2020-03-23"]),
        ("week", ["2020-W10", "2020-W11", "2020-W13"]),
    ],
)
def test_weekly_imports_are_spread_over_their_days(tmp_path, heading, weeks):
    file = tmp_path / "imports.csv"
    file.write_text("{},imported\n{},7\n{},14\n{},21\nTotal,42".format(heading, *weeks))
    with pytest.warns(CovidabmWarning, match="a week apart.*spread evenly") as caught:
        imports = seeded(500, imports_file=str(file)).settings.seeding.imports
    assert len(caught) == 1
    by_day = [imports.get(dt.date(2020, 3, day), 0) for day in range(1, 31)]
    assert by_day == [0] + [1] * 7 + [2] * 7 + [0] * 7 + [3] * 7 + [0]


@pytest.mark.parametrize("days", [(3, 10), (2, 9, 12, 25)])
def test_occasional_imports_keep_their_days(tmp_path, days):
    file = tmp_path / "imports.csv"
    rows = [f"2020-03-{day:02},{state},2" for day in days for state in ("A", "A", "Total")]
    file.write_text("\n".join(["date,state,Imported cases", *rows]))
    imports = seeded(500, imports_file=str(file)).settings.seeding.imports
    assert imports == {dt.date(2020, 3, day): 4 for day in days}
