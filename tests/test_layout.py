"""What import-linter cannot hold, and the names that each release has promised."""

import importlib
import re
from functools import reduce
from pathlib import Path

import pytest

import covidabm

PACKAGE = Path(covidabm.__file__).parent
RELEASED = {
    "covidabm": """
        __version__ CityModel Policy Scenario.load Scenario.replace Scenario.override
        Scenario.to_table Scenario.to_toml Transmission Seeding Disease AgeMixing CityRules State
        City.generate City.save City.load City.members City.groups City.friends_of Results
        run_ensemble sweep compare Sweep Comparison branch calibrate fit serve page InputError
        CovidabmWarning""",
    "covidabm.agents": "People Person",
    "covidabm.spaces": "Household School Workplace Community Transport",
    "covidabm.policies": """
        Policy Contacts Risks Levels ShareSchedule AmountSchedule Attendance CaseIsolation
        CommunityDistancing ContactTracing CyclicExit ElderlyDistancing HardWardContainment
        HomeQuarantine HospitalCapacity Lockdown Masks NeighbourhoodContainment OddEven RiskGroups
        SchoolClosure SoftWardContainment Trains Vaccination WardZones WeeklyPattern""",
    "covidabm.ensembles": "Workers",
    "covidabm.observed": "read_observed",
    "covidabm.regional": """
        load_scenario run compare peak_days AgesScenario GravityScenario NetworkScenario
        RegionalResults RegionalComparison""",
}
RELEASED_ON_A_MODEL = """
    step step_day run run_model results infections yesterday datacollector day date now step_days
    is_new_day steps running people city count count_by_ward entered spaces contact_factors
    set_state policies add_policy change_policy end_policy settings seed save load caution agents
    persons households schools workplaces communities transport agents_by_type"""


@pytest.mark.parametrize("module", RELEASED)
def test_released_names_import_from_where_they_did(module):
    for name in RELEASED[module].split():
        assert reduce(getattr, name.split("."), importlib.import_module(module)) is not None


def test_a_model_has_its_released_names():
    model = covidabm.CityModel("mumbai", population=500)
    assert [name for name in RELEASED_ON_A_MODEL.split() if not hasattr(model, name)] == []


def test_only_the_model_touches_its_private_attributes():
    reaching = [
        str(file.relative_to(PACKAGE))
        for file in PACKAGE.rglob("*.py")
        if re.search(r"\b_?model\._[a-z]|\._simulation\b", file.read_text(encoding="utf-8"))
    ]
    faces = ("model.py", "for_mesa/face.py", "for_mesa/saving.py")
    assert set(reaching) == {str(Path("engine", name)) for name in faces}
