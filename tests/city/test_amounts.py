"""Which columns count people, and in what units."""

import pytest
from city_folders import PEOPLE, answer, make_folder, noted

from covidabm.basics.errors import InputError
from covidabm.city.sources import load_city_data

THOUSANDS = [4, 3, 2, 1]
OTHER = [440, 310, 250, 120]
WORKERS = [1640, 1140, 900, 300]
PERCENT = [41, 38, 45, 30]
SHARES = [0.41, 0.38, 0.45, 0.3]


def rows(header, *columns):
    lines = (",".join(map(str, row)) for row in zip(range(1, 5), *columns, strict=True))
    return "\n".join([header, *lines]) + "\n"


@pytest.fixture
def load(tmp_path):
    return lambda text, **more: load_city_data(make_folder(tmp_path, {"wards.csv": text} | more))


@pytest.fixture
def asked(load, tmp_path):
    def asked(message, text, **more):
        with pytest.raises(InputError, match=message) as caught:
            load(text, **more)
        answer(caught.value, tmp_path)
        return load_city_data(tmp_path)

    return asked


NOT_EVERYONE = [
    *("Population (%)", "% Population", "Population/km²", "Persons/ha", "Population 65+"),
    *("Population <5", "POP65", "Pop. 0-6", "Population ≥60", "Population (sq.km)", "Pop per km2"),
    *("Disabled population", "Pop_Den", "SCPOP"),
]


@pytest.mark.parametrize("heading", NOT_EVERYONE)
def test_a_share_a_density_or_a_group_is_not_the_population(load, asked, heading):
    data = load(rows(f"ward,{heading},Inhabitants", OTHER, PEOPLE))
    assert data.wards["population"].tolist() == PEOPLE
    with pytest.raises(InputError, match="whole population"):
        load(rows(f"ward,{heading}", OTHER))
    data = asked("population", rows(f"ward,{heading},Total", OTHER, PEOPLE))
    assert data.wards["population"].tolist() == PEOPLE


@pytest.mark.parametrize(
    "header",
    [
        ",Slum,Total\nward,Population,Population",
        ",In slums,All\nward,Population,Residents",
        "ward,Population,Residents\n,in slums,",
        "ward,Population,Population\n,Slum,Total",
        "Seat,Slum,Total\n,Population,Population",
        ",Literates,Population\nward,Persons,Total",
    ],
)
def test_both_rows_of_a_header_count(load, header):
    assert load(rows(header, OTHER, PEOPLE)).wards["population"].tolist() == PEOPLE


@pytest.mark.parametrize(
    "text",
    [
        rows("ward,Population,Total", ["40%", "30%", "20%", "10%"], PEOPLE),
        rows("Slum population by ward\nward,Population,Total", OTHER, PEOPLE),
        rows("ward,Tamil population,Total", OTHER, PEOPLE),
        rows("ward,Population,Population", OTHER, PEOPLE),
        rows("ward,Population,\n,2001,2011", OTHER, PEOPLE),
        rows(",2001,2011", OTHER, PEOPLE),
        rows("Population\n,2001,2011", OTHER, PEOPLE),
        rows(",2011", PEOPLE),
        ",2001,2011\nFort,5000,4000\nLake View,3500,3000\nMarket,2500,2000\nHill,900,1000\n",
    ],
)
def test_the_lines_that_a_question_prints_settle_it(asked, text):
    assert asked("population", text).wards["population"].tolist() == PEOPLE


@pytest.mark.parametrize("header", ["ward,Males,Females", "ward,Male Population,Female Population"])
def test_the_sexes_are_added(load, header):
    data = load(rows(header, [n - 400 for n in PEOPLE], [400] * 4))
    assert data.wards["population"].tolist() == PEOPLE and noted(data, " + Female")


@pytest.mark.parametrize(
    "text",
    [
        rows("Population by ward (in thousands)\nward,Population", THOUSANDS),
        rows("Table 2\n,(Figures in '000)\nward,Population", THOUSANDS),
        rows("ward,Population\n,(in thousands)", THOUSANDS),
        rows("ward,Population\n,'000", THOUSANDS),
        rows("ward,Population\n(in thousands),", THOUSANDS),
        rows("ward,Population", THOUSANDS) + "Note: figures are in thousands\n",
        rows('ward,"Population (x 1,000)"', THOUSANDS),
        rows("In lakhs\nward,Population", [0.04, 0.03, 0.02, 0.01]),
        rows("Table,C-14\nward,Population", PEOPLE),
        rows("Million plus cities: females per 1000 males\nward,Population", PEOPLE),
        rows("Population and area (area in thousand hectares)\nward,Population", PEOPLE),
    ],
)
def test_units_wherever_they_are_stated(load, text):
    assert load(text).wards["population"].tolist() == PEOPLE


def test_a_title_whose_unit_does_not_fit_is_asked_about(asked):
    data = asked("thousands", rows("Wards (in thousands)\nward,Population", PEOPLE))
    assert data.wards["population"].tolist() == PEOPLE


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Employed (%)", PERCENT),
        ("% workers", SHARES),
        ("Employed", [f"{x}%" for x in PERCENT]),
        ("Workers", SHARES),
        ("Workers ('000)", [x / 1000 for x in WORKERS]),
        ("Total workers in thousands", [x / 1000 for x in WORKERS]),
    ],
)
def test_workers_as_shares_or_thousands(load, heading, values):
    apart = {"employment.csv": rows(f"ward,{heading}", values)}
    for data in (
        load(rows(f"ward,population,{heading}", PEOPLE, values)),
        load(rows("ward,population", PEOPLE), **apart),
    ):
        assert data.wards["employed_share"].tolist() == pytest.approx(SHARES)
        assert noted(data, heading, "was read")


@pytest.mark.parametrize(
    "text",
    [
        rows("ward,population,Workers (%),Total Workers", PEOPLE, [9] * 4, WORKERS),
        rows("In thousands\nward,population,workers", THOUSANDS, [x / 1000 for x in WORKERS]),
        rows("Population in thousands\nward,population,workers", THOUSANDS, WORKERS),
        rows(",Population,Workers,\nward,Total,Male,Total", PEOPLE, OTHER, WORKERS),
        "ward,block,population,workers %\n1,a,3000,40\n1,b,1000,44\n2,c,2000,38\n2,d,1000,38\n"
        "3,e,2000,45\n4,f,1000,30\n",
    ],
)
def test_workers_beside_other_columns(load, text):
    assert load(text).wards["employed_share"].tolist() == pytest.approx(SHARES)


@pytest.mark.parametrize("values", [[x / 1000 for x in WORKERS], PERCENT])
def test_too_few_workers_are_asked_about(asked, values):
    data = asked("employed_unit", rows("ward,population,workers", PEOPLE, values))
    assert data.wards["employed_share"].tolist() == pytest.approx(SHARES)


def test_fractions_that_may_be_thousands_are_asked_about(asked):
    text = rows("ward,Population ('000),workers", [2, 2, 2, 1], [0.8, 0.7, 0.9, 0.3])
    shares = asked("thousands", text).wards["employed_share"]
    assert shares.tolist() == pytest.approx([0.4, 0.35, 0.45, 0.3])


@pytest.mark.parametrize("values", [[95, 92, 96, 91], [40, 30, 20, 10]])
def test_a_share_of_something_else_is_not_read(load, values):
    data = load(rows("ward,population,Employed (%)", PEOPLE, values))
    assert data.wards["employed_share"].nunique() == 1 and noted(data, "was not read")
