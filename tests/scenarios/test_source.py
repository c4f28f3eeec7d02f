import os

import pytest

from covidabm import InputError, Scenario
from covidabm.scenarios.source import parse_overrides

BASE = """
description = "The base"
days = 30
[seeding]
imports_file = "imports.csv"
[[policy]]
type = "lockdown"
name = "first"
start = 2020-03-10
compliance = { 0 = 0.7, 2020-03-20 = 0.6 }
[[policy]]
type = "masks"
"""


@pytest.fixture
def base(tmp_path):
    (tmp_path / "shared").mkdir()
    (tmp_path / "shared" / "base.toml").write_text(BASE)
    return tmp_path / "shared" / "base.toml"


def test_a_scenario_extends_changes_adds_and_drops(base, tmp_path):
    arm = tmp_path / "arm.toml"
    arm.write_text(
        'extends = "shared/base.toml"\ndrop = ["masks"]\n[seeding]\nmultiplier = 2\n'
        '[[policy]]\nname = "first"\nend = 20\n[[policy]]\ntype = "odd_even"\n'
    )
    scenario = Scenario.load(arm)
    assert (scenario.name, scenario.description, scenario.days) == ("arm", "", 30)
    assert [(p.label, p.end) for p in scenario.policies] == [("first", 20), ("odd_even", None)]
    assert scenario.seeding.multiplier == 2
    assert os.path.dirname(scenario.seeding.imports_file) == str(base.parent.resolve())


def test_overrides_reach_policies_by_name_type_or_position(base):
    texts = ["policy.first.end=2020-04-01", "policy.masks.outgoing=0.5", "policy.2.start=3"]
    scenario = Scenario.load(base, parse_overrides([*texts, "transmission.class=2", "city=mumbai"]))
    lockdown, masks = scenario.policies
    assert (str(lockdown.end), masks.outgoing, masks.start) == ("2020-04-01", 0.5, 3)
    assert (scenario.transmission.class_, scenario.city) == (2, "mumbai")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_written_scenario_reads_back_the_same(base, tmp_path, encoding):
    scenario = Scenario.load(base, {"name": 'Ward "ಕ"\n[policy]', "transmission.class": 1})
    (tmp_path / "again.toml").write_text(scenario.to_toml(), encoding=encoding)
    assert Scenario.load(tmp_path / "again.toml").to_table() == scenario.to_table()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("days = ", "not valid TOML"),
        ("", "holds no settings"),
        ("dais = 3", "Did you mean 'days'"),
        ("format = 99", "Upgrade covidabm"),
        ('extends = "bad.toml"', "extends itself"),
        ('extends = "gone.toml"', "no scenario file"),
        ("[[policy]]\nstart = 3", "has no type"),
        ('[[policy]]\ntype = "masks"\nstrat = 3', "Did you mean 'start'"),
        ('[[policy]]\ntype = "nowhere:Policy"', "beside the scenario file"),
        ("seeding = 100", "must be a table"),
        ("#" * 1_100_000, "over 1 MB"),
    ],
    ids=range(11),
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=message) as caught:
        Scenario.load(tmp_path / "bad.toml")
    assert "bad.toml" in str(caught.value)


def test_a_class_of_the_users_answers_to_its_name(tmp_path):
    (tmp_path / "night_markets.py").write_text(
        "from covidabm import Space\n"
        "class NightMarket(Space):\n"
        "    rate: float = 1\n"
        "    def groups(self, people): return people.ward\n"
    )
    (base := tmp_path / "base.toml").write_text('[[space]]\ntype = "night_markets:NightMarket"')
    for word in ("night_market", "NightMarket"):
        assert Scenario.load(base, {f"space.{word}.rate": 2}).spaces[0].rate == 2
    with pytest.raises(InputError, match="Did you mean 'night_market'"):
        Scenario.load(base, {"space.nightmarket.rate": 2})
    child = tmp_path / "child.toml"
    child.write_text('extends = "base.toml"\n[[space]]\nname = "night_market"\nrate = 3')
    assert [space.rate for space in Scenario.load(child).spaces] == [3]
    child.write_text('extends = "base.toml"\ndrop = ["night_market"]')
    assert not Scenario.load(child).spaces
