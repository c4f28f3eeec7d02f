import pytest
from city_folders import WARDS, make_folder
from click.testing import CliRunner

from covidabm.city import City
from covidabm.cli import main


@pytest.fixture
def city(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda words: CliRunner().invoke(main, ["city", *words.split()], catch_exceptions=False)


def test_a_template_checks_and_generates(city, tmp_path):
    assert city("town --template").exit_code == 0
    checked = city("town")
    assert "100,000 people in 4 wards" in checked.output and "from Bengaluru" in checked.output
    (tmp_path / "town/cityProfile.example.json").rename(tmp_path / "town/cityProfile.json")
    made = city("town --population 500 --seed 0 --out t.city")
    assert made.exit_code == 0 and "from Bengaluru" not in made.output
    saved = City.load("t.city")
    assert (saved.population, saved.seed) == (500, 0)
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")
    for again in ("town --template", "town --out t.city", "town --out t.other"):
        assert "already exists" in city(again).stderr


def test_a_template_lists_the_wards_of_a_map(city, tmp_path):
    make_folder(tmp_path / "town", {"wards.csv": None})
    assert city("town --template").exit_code == 0
    assert "2,Lake View,,,,\n" in (tmp_path / "town/wards.csv").read_text("utf-8")
    assert city("town").stderr.count("has no population") == 4


def test_each_problem_has_its_own_line(city, tmp_path):
    make_folder(tmp_path / "town", {"wards.csv": WARDS + "5,A,1\n6,B,1\n", "cityProfile.json": "{"})
    result = city("town")
    assert result.exit_code == 1
    assert [line[:2] for line in result.stderr.splitlines()[:4]] == ["- ", "- ", "- ", "Er"]
    assert "city.toml:\n\n[table]\nleave_out" in result.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("mumbay", "Did you mean 'mumbai'"),
        ("mumbai --population 10", "Add --out"),
        ("mumbai --population 0 --out a", "population must be"),
        ("mumbai --out a.png", "the picture"),
        ("town --template --out a", "no --out"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(city, tmp_path, words, message):
    result = city(words)
    assert result.exit_code == 1 and message in result.stderr
    assert len(result.output.splitlines()) == 1 and not any(tmp_path.iterdir())
