"""A checkpoint notices that the user's code has changed, and follows its folder."""

import shutil
import warnings

import pytest
import shapely
from same_results import assert_same_tables
from small_town import town_data
from users_projects import IN_CODE, forget_modules, own_modules_forgotten, write_project  # noqa: F401

from covidabm import City, CityModel, Scenario


@pytest.fixture(scope="module")
def city():
    return City.generate("mumbai", 500, 1)


def test_a_city_with_finely_drawn_wards_opens(tmp_path):
    data = town_data(shapes=shapely.segmentize(town_data().shapes, 2e-6))
    CityModel(City.generate(data, 500, 1), rng=1).save(tmp_path / "saved")
    assert shapely.get_num_coordinates(CityModel.load(tmp_path / "saved").city.shapes).min() > 8000


def save_day_one(city, file, checkpoint):
    model = CityModel(city, settings=Scenario.load(file), seed=1)
    model.run(days=1)
    checkpoint.parent.mkdir(exist_ok=True)
    model.save(checkpoint)
    return model


def resumed(checkpoint, root):
    forget_modules(root)
    with warnings.catch_warnings(action="ignore"):
        results = CityModel.load(checkpoint).run()
    said = [text for text in results.about["warnings"] if "code has changed" in text]
    return results, said


@pytest.mark.parametrize("way", IN_CODE)
def test_a_move_goes_unremarked_and_an_edit_does_not(city, tmp_path, way):
    first, second = tmp_path / "a", tmp_path / "b"
    whole = save_day_one(city, write_project(first, way), first / "out" / "1.checkpoint").run()
    first.rename(second)
    results, said = resumed(second / "out" / "1.checkpoint", tmp_path)
    assert_same_tables(results, whole)
    assert not said

    write_project(second, way, 222)
    results, said = resumed(second / "out" / "1.checkpoint", tmp_path)
    assert results.daily["level"].tolist()[1:] == [111, 222]
    assert len(said) == 1


def test_a_copy_uses_its_own_code_and_names_what_changed(city, tmp_path):
    first, second = tmp_path / "a", tmp_path / "b"
    save_day_one(city, write_project(first, "a module"), first / "1.checkpoint")
    shutil.copytree(first, second)
    write_project(second, "a module", 222)
    results, (said,) = resumed(second / "1.checkpoint", tmp_path)
    assert results.daily["level"].iloc[-1] == 222
    assert "checkpoint of day 1: helper.get." in said


def test_comments_and_unused_functions_are_no_change(city, tmp_path):
    save_day_one(city, write_project(tmp_path, "a global"), tmp_path / "1.checkpoint")
    source = tmp_path / "mine.py"
    source.write_text(f"# Words.\ndef unused(): ...\n{source.read_text()}")
    assert not resumed(tmp_path / "1.checkpoint", tmp_path)[1]


@pytest.mark.parametrize(
    ("then", "now", "count"), [("[]", "[]", 0), ("[]", "[5]", 1), ("[5]", "[]", 1)]
)
def test_a_list_that_the_run_fills_is_told_from_an_edited_one(city, tmp_path, then, now, count):
    file, source = write_project(tmp_path, "its own line"), tmp_path / "mine.py"
    text = source.read_text().replace("level = 111", "level = LIST.append(1) or 1")
    source.write_text(f"{text}\nLIST = {then}")
    save_day_one(city, file, tmp_path / "1.checkpoint")
    source.write_text(f"{text}\nLIST = {now}")
    assert len(resumed(tmp_path / "1.checkpoint", tmp_path)[1]) == count


def test_the_scenario_in_a_moved_folder_of_results_still_runs(city, tmp_path):
    first, second = tmp_path / "a", tmp_path / "b"
    whole = CityModel(city, settings=Scenario.load(write_project(first, "a module")), seed=1).run()
    whole.save(first / "out", report=False)
    first.rename(second)
    forget_modules(tmp_path)
    with pytest.warns(UserWarning, match="is used instead"):
        scenario = Scenario.load(second / "out" / "scenario.toml")
    assert_same_tables(CityModel(settings=scenario).run(), whole)
