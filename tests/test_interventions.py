"""The scripts in `examples/interventions/` do what they say."""

import runpy
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
FOLDER = Path(__file__).parents[1] / "examples" / "interventions"


@pytest.fixture
def ran(monkeypatch):
    """Runs a script as a user would, and returns the model that it made."""
    from covidabm import CityModel

    models, run = [], CityModel.run
    monkeypatch.setattr(CityModel, "run", lambda m, **k: (models.append(m), run(m, **k))[1])

    def script(name):
        runpy.run_path(str(FOLDER / f"{name}.py"), run_name="__main__")
        return models[0], models[0].results()

    return script


def test_school_testing(ran):
    model, results = ran("school_testing")
    daily, people = results.daily, model.people
    mondays = daily[daily["date"].dt.day_of_week == 0]
    assert mondays["new_tests"].iloc[0] == people.is_student.sum()
    assert people.tested[people.is_student].all()
    assert daily["new_positives"].sum() == people.positive.sum()
    # Tracing begins before anyone is in hospital, so the school's positives set it off.
    first = daily[daily["new_traced"] > 0].iloc[0]
    assert first["date"].weekday() == 0 and first["new_traced"] > 2 * first["new_positives"] > 0


def test_ring_vaccination(ran):
    model, results = ran("ring_vaccination")
    people = model.people
    cases = people[people.positive]
    in_ring = np.isin(people.household, cases.household)
    in_ring |= np.isin(people.workplace, cases.workplace) & people.is_worker
    assert 0 < people.doses.sum() == results.daily["new_doses"].sum()
    assert people.doses.max() == 1 and not people.doses[~in_ring].any()
    assert people.doses[in_ring & (people.state != "dead")].mean() > 0.99


def test_festival(ran):
    model, results = ran("festival")
    assert results.daily.query("infections_festival > 0")["day"].tolist() == [15, 16, 17]
    there = model.infections.query("space == 'festival'")
    assert (model.people.ward[there["person"]] == model.people.ward[there["source"]]).all()


def test_care_homes(ran):
    model, results = ran("care_homes")
    there = model.infections.query("space == 'care'")
    assert len(there) == results.daily["infections_care"].sum() > 10
    assert model.people.age[there[["person", "source"]].to_numpy()].min() >= 80
    assert model.contact_factors("care").min() == 1 > model.contact_factors("community").max()


def test_migrants(ran):
    model, results = ran("migrants")
    left = model.people[model.policies[0].migrants.id]
    left = left[left.slum]
    away = results.daily["people_away"]
    assert away[10] == len(left) > 0 and not away[:10].any() and not away[40:].any()
    meanwhile = model.infections.query("10 <= day < 40")
    assert not np.isin(meanwhile[["person", "source"]], left.id).any()
    assert np.isin(model.infections.query("day >= 40")["person"], left.id).any()


def test_diabetics_first(ran):
    people = ran("diabetics_first")[0].people
    assert people.doses[people.diabetic].sum() == people.doses.sum() == 1000


def test_three_wards(ran):
    lost = ran("three_wards")[1].wards.groupby("ward")["work_days_lost"].sum()
    assert lost[lost > 0].index.tolist() == [3, 4, 5]
