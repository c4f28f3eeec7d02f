import numpy as np
import pandas as pd
import pytest

from covidabm import regional
from covidabm.basics.errors import InputError
from covidabm.regional.running import resolve
from covidabm.regional.sensitivity import draws

SHARE = {"days": 12, "ranges.reported_share": [0.2, 0.6]}


def test_a_band_has_the_quantiles_of_a_uniform_range():
    # Reports are proportional to the share, which is 1 in `whole`.
    whole = regional.run("kerala", {"days": 12}).daily["new_positives"].iloc[-1]
    band = regional.run("kerala", SHARE | {"runs": 200, "reported_share": 0.4}).bands.iloc[-1]
    found = band[["new_positives_low", "new_positives", "new_positives_high"]] / whole
    np.testing.assert_allclose(found.astype(float), [0.21, 0.4, 0.59], atol=0.025)
    assert band["infective_low"] == band["infective_high"]


def test_run_0_is_the_scenario_itself_and_each_other_has_the_settings_that_it_drew():
    results, plain = (
        regional.run("kerala", SHARE | {"runs": 3}),
        regional.run("kerala", {"days": 12}),
    )
    assert results.daily.query("run == 0").equals(plain.daily)
    assert results.breakdown.equals(plain.breakdown)
    drawn = results.outcomes.iloc[2]
    alone = regional.run("kerala", {"days": 12, "reported_share": drawn["reported_share"]})
    assert drawn["positives"] == alone.summary["headline"]["positives"]
    assert list(results.daily.query("run == 2")["new_positives"]) == list(
        alone.daily["new_positives"]
    )
    drawn_lines, plain_lines = (each.plot.places().axes[0].lines[0] for each in (results, plain))
    assert list(drawn_lines.get_ydata()) == list(plain_lines.get_ydata())


def test_draws_follow_the_seed_and_whole_numbers_and_dates_are_even():
    ranges = {
        "reporting_delay_days": [1, 3],
        "policy": {"1": {"start": ["2020-03-09", "2020-03-10"]}},
    }
    scenario = resolve("kerala-lockdown", {"ranges": ranges, "runs": 901})
    for _, values in pd.DataFrame(draws(scenario)).items():
        shares = values.value_counts(normalize=True)
        np.testing.assert_allclose(shares, 1 / len(shares), atol=0.05)
    assert draws(scenario) == draws(scenario.replace(seed=1)) != draws(scenario.replace(seed=2))


def test_several_runs_are_saved_drawn_opened_and_repeated(tmp_path):
    results = regional.run("india-ages-sensitivity", {"runs": 4, "days": 35})
    results.save(tmp_path)
    assert results.plot.cases().axes[0].collections
    assert pd.read_csv(tmp_path / "outcomes.csv")["baseline.testing"][1:].between(0.05, 0.5).all()
    assert len(pd.read_csv(tmp_path / "bands.csv")) == 36
    assert regional.RegionalResults.load(tmp_path).bands.equals(results.bands)
    assert regional.run(tmp_path / "scenario.toml").daily.equals(results.daily)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ranges.contact_scal": [1, 2]}, "Did you mean 'contact_scale'"),
        ({"ranges.contact_scale": [2, 1]}, "the lower first"),
        ({"ranges.contact_scale": 2}, "two numbers or two dates"),
        ({"ranges.policy.lockdown.work": [0, 2]}, "between 0 and 1"),
        ({"ranges.days": [5, 9]}, "the same in all runs"),
        ({"ranges.baseline.testing": [0.91, 0.95]}, "run 1 drew baseline.testing = 0.9"),
        ({"runs": 5}, "without .ranges."),
    ],
)
def test_bad_ranges_get_one_clear_line(changes, message):
    with pytest.raises(InputError, match=message):
        regional.run("india-ages", changes | {"days": 35})


def test_a_setting_that_is_given_a_value_is_no_longer_drawn():
    changes = {"days": 10, "runs": 3, "ranges": {"infection_per_contact": [0.015, 0.025]}}
    ranged = resolve("kerala", changes)
    fixed = regional.run(ranged, {"infection_per_contact": 0.05}).daily
    alone = regional.run("kerala", {"days": 10, "infection_per_contact": 0.05}).daily
    assert fixed["cumulative_infections"].tolist() == alone["cumulative_infections"].tolist()
