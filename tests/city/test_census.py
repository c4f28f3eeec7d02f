"""Ages, sizes and distances from tables."""

import numpy as np
import pytest
from city_folders import WARDS, answer, make_folder, noted, square

from covidabm import City
from covidabm.basics.errors import InputError
from covidabm.city.sources import load_city_data


@pytest.fixture
def load(tmp_path):
    return lambda files, drawn=None: load_city_data(make_folder(tmp_path, files, drawn))


@pytest.mark.parametrize(
    "text",
    [
        "age,population\n0-19,25\n20-59,60\n60-89,15\n",
        "Age group;Males;Females\nAll ages;50;50\nUnder 20 years;5;20\n20 to 59 years;40;20\n"
        "60–89;5;10\nAge not stated;1;1\n",
        "ward,age_0_19,age_20_59,age_60_89\n1,20,20,10\n2,5,40,5\nTotal,25,60,15\n",
        "sex,age,count\nM,0-19,5\nF,0-19,20\nM,20-59,30\nF,20-59,30\nM,60-89,6\nF,60-89,9\n",
    ],
)
def test_ages_as_censuses_give_them(load, text):
    age = load({"ages.csv": text}).age
    assert (age.low.tolist(), age.high.tolist()) == ([0, 20, 60], [19, 59, 89])
    assert age.weights == pytest.approx([0.25, 0.6, 0.15])


def test_a_table_of_many_places_asks_which(load, tmp_path):
    text = "Area,Age,Total Persons,Total Males\nP,0-19,1,1\nP,20-79,3,1\nQ,0-19,9,1\nQ,20-79,9,1\n"
    with pytest.raises(InputError, match=r"'Area' \(P, Q\)") as caught:
        load({"C-14.csv": text, "city.toml": '[ages]\nfile = "C-14.csv"'})
    answer(caught.value, tmp_path)
    assert load_city_data(tmp_path).age.weights.tolist() == [0.25, 0.75]


def test_sizes_of_households_in_and_out_of_slums_and_of_workplaces(load):
    data = load(
        {
            "wards.csv": WARDS.replace("population", "population,slum") + "5,Hill (slum),900,1\n",
            "household sizes.csv": "size,non-slum,slum\n2 persons,3,0\n6 persons,1,1\n",
            "workplace-sizes.csv": "size,employees\n1,50\n50,50\n",
        }
    )
    assert (data.household_size.mean, data.slum_household_size.mean) == (3, 6)
    assert data.workplace_size.weights == pytest.approx([50 / 51, 1 / 51])


def test_the_same_from_the_profile(load):
    sizes = {"bins": ["4"], "weights": [1]}
    keys = ("householdSize", "householdSize_slum", "workplacesSize")
    trips = {"bins": ["0-1.5", "1.5+"], "weights": [1, 0]}
    data = load({"cityProfile.json": dict.fromkeys(keys, sizes) | {"commuteDistance": trips}})
    assert data.workplace_size.mean == data.slum_household_size.mean == 4
    assert data.commuting == pytest.approx(np.eye(4), abs=1e-6)


ROW = [({"ward": k + 1, "population": 1000}, square(k)) for k in range(20)]


def test_commutes_follow_a_table_of_distances_and_the_kernel_follows_them(load):
    text = "Distance (km),workers\nNo travel,10\n0-4,50\n5-10,30\n11-20,10\nNot stated,7\n"
    data = load({"wards.csv": None, "commute distances.csv": text}, ROW)
    city = City.generate(data, 20_000)
    made = np.histogram(city.commute_km[city.workers], [0, 4.5, 10.5, 99])[0] / len(city.workers)
    assert made == pytest.approx([0.6, 0.3, 0.1], abs=0.03)
    assert data.kernel == (10.751, 5.384) and noted(data, "fit = true")
    a, b = load({"wards.csv": None, "city.toml": "[kernel]\nfit = true"}, ROW).kernel
    assert 2 < a < 8 and 1.5 < b < 6


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"ages.csv": "age,n\n0-4,1\n05-Sep,1\n10-14,1\n"}, "row 3: '05-Sep' is not a bin"),
        ({"ages.csv": "age,n\n0-14,many\n15-59,1\n60+,1\n"}, "'many' is not a number"),
        ({"ages.csv": "age,n\n0-14,\n15-59,1\n60+,-\n"}, "row 2, column 'n': there is no count"),
        ({"ages.csv": "age,n\n0-14,1\n5-9,1\n"}, "overlap"),
        ({"ages.csv": "age,a,b\n0-14,1,2\n15+,1,2\n"}, "which column holds the counts"),
        ({"commute-distances.csv": "km,n\n0-5,1\n2-9,1\n"}, "overlap"),
        ({"city.toml": "[kernel]\nfit = true"}, "needs commutes"),
        (
            {
                "ages.csv": "age,n\n0-79,1\n",
                "cityProfile.json": {"age": {"bins": ["30"], "weights": [1]}},
            },
            "so does another file",
        ),
    ],
)
def test_refusals(load, files, message):
    with pytest.raises(InputError, match=message):
        load(files)


@pytest.mark.parametrize(
    "text",
    [
        "age,n\n0-9,10\n10-19,15\n0-19,25\n20-59,60\n60-89,15\n18-89,78\n",
        "ward,0-9,10-19,0-19,20-59,60-64,60-89\n1,10,15,25,60,6,15\n",
    ],
)
def test_bins_that_overlap_others_are_left_out(load, text):
    data = load({"ages.csv": text})
    assert data.age.weights == pytest.approx([0.1, 0.15, 0.6, 0.15]) and noted(data, "overlap")


def test_a_part_larger_than_its_whole_is_a_slip(load):
    with pytest.raises(InputError, match="overlap"):
        load({"ages.csv": "age,n\n0-59,80\n60-64,12\n60+,8\n"})


@pytest.mark.parametrize(
    "text",
    [
        "Minutes,workers\n0-15,5\n15-30,3\n30+,2\n",
        "Travel time to work\nBand,workers\n0-15,5\n15-30,3\n30+,2\n",
        "Time,workers,Mean km\n0-15,5,1\n15-30,3,4\n30+,2,9\n",
        "Commute,workers\n(mins),\n0-15,5\n15-30,3\n30+,2\n",
        "Commute,workers\n0-15 min,5\n15-30 min,3\n30+ min,2\n",
    ],
)
def test_times_are_not_distances(load, text):
    with pytest.raises(InputError, match="times"):
        load({"commute-distances.csv": text})


@pytest.mark.parametrize(
    "text",
    [
        "Distance (metres),n\n0-1609.344,1\n1609.344-8046.72,3\n",
        "Distance to work in miles\nDistance,n\n0-1,1\n1-5,3\n",
    ],
)
def test_distances_in_other_units(load, text):
    km = load({"commute-distances.csv": "km,n\n0-1.609344,1\n1.609344-8.04672,3\n"})
    assert load({"commute-distances.csv": text}).commuting == pytest.approx(km.commuting)


def test_percentages_of_households_are_weights(load):
    text = "size,Households (%),Persons\n1,50,100\n3,50,300\n"
    assert load({"household-sizes.csv": text}).household_size.mean == 2
