import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from shared_data import SHARED, needs_shared

from covidabm import regional
from covidabm.basics.errors import InputError
from covidabm.regional.geography import distances_km
from covidabm.regional.gravity import data
from covidabm.regional.gravity.commuting import WorkContacts, commuters
from covidabm.regional.gravity.measures import Alert, ZoneMap
from covidabm.regional.gravity.settings import Commuting, Zones

STATES = ["susceptible", "exposed", "infective", "recovered"]
BODIES = pd.DataFrame(
    [
        ("Ala", "North", "Grama Panchayath", 20_000, 10.0, 76.0, 10),
        ("Town", "North", "Municipal Corporation", 300_000, 10.1, 76.1, 100),
        ("Twin", "North", "municipality", 50_000, 10.1, 76.1, 25),
        ("Ala", "South", "panchayat", 15_000, 9.6, 76.2, 150),
        ("Port", "South", "", 250_000, 9.5, 76.3, None),
    ],
    columns=["name", "district", "type", "population", "latitude", "longitude", "area_km2"],
)
MU, ZETA = [0.09, 0.04, 0.04, 0.02, 0.04], [0.1, 0.3, 0.2, 0.1, 0.3]
N, DISTRICT, EACH = list(BODIES["population"]), list(BODIES["district"]), range(len(BODIES))
MEASURES = {
    "lockdown": {"start": 30, "end": 39},
    "border_closure": {"start": 4, "end": 55},
    "break_the_chain": {"start": 20, "end": 45},
    "hotspots": {},
    "zones": {"red_level": 0.1, "orange_level": 0.5},
}


def write_bodies(folder, table=BODIES):
    table.to_csv(folder / "local-bodies.csv", index=False)
    return {"data_folder": str(folder), "seeds": {"North/Ala": 8}}


def work_matrix():
    km = distances_km(BODIES["latitude"].to_numpy(), BODIES["longitude"].to_numpy())
    trips = np.zeros((5, 5))
    for i in EACH:
        pull = {j: ZETA[j] * N[j] / max(km[i, j], 1) ** 2 for j in EACH if j != i}
        for j in pull:
            trips[i, j] = MU[i] * N[i] * pull[j] / sum(pull.values())
        trips[i, i] = (1 - MU[i]) * N[i]
    return [
        [15 * sum(trips[i, k] / N[i] * trips[j, k] / trips[:, k].sum() for k in EACH) for j in EACH]
        for i in EACH
    ]


def plain_loop(days, measures):
    """The model one pair of regions at a time. It remembers dates where the product counts."""
    work, past = (
        work_matrix(),
        [[(n - seed, 0, seed, 0) for n, seed in zip(N, [8, 0, 0, 0, 0], strict=True)]],
    )
    hot, red, orange, last_report = {}, {}, set(), dict.fromkeys(DISTRICT, 0)
    for day in range(1, days + 1):
        on = {
            m
            for m in measures
            if MEASURES[m].get("start", 0) <= day <= MEASURES[m].get("end", days)
        }
        now, known = past[-1], past[-6] if day > 5 else np.zeros((5, 4))
        for i in EACH:
            if known[i][2] >= 1:
                hot.setdefault(i, day)
            elif i in hot and day - hot[i] >= 7:
                del hot[i]
        for d in set(DISTRICT):
            _, exposed, active, _ = np.sum([known[i] for i in EACH if DISTRICT[i] == d], axis=0)
            if exposed / 3 >= 1:
                last_report[d] = day
            if active >= 10:
                red.setdefault(d, day)
            elif d in red and day - red[d] >= 7:
                del red[d]
                orange.add(d)
            elif active >= 1:
                orange.add(d)
            elif day - last_report[d] >= 21:
                orange.discard(d)
        after = []
        for i, (s, e, infective, r) in enumerate(now):
            force = 5 * infective / N[i]
            for j in EACH:
                both = {DISTRICT[i], DISTRICT[j]}
                factors = [
                    (1, True),
                    (1 / 3, "lockdown" in on),
                    (1 / 3, "border_closure" in on and len(both) == 2),
                    (1 / 4, "hotspots" in on and (i in hot or j in hot)),
                    (0.1, "zones" in on and both & set(red)),
                    (0.5, "zones" in on and both & orange),
                ]
                m = min(factor for factor, applies in factors if applies)
                m *= 2 / 3 if "break_the_chain" in on else 1
                force += m * work[i][j] * now[j][2] / N[j]
            new, ill, well = 0.02 * force * s, e / 3, infective / 6
            after.append((s - new, e + new - ill, infective + ill - well, r + well))
        past.append(after)
    return np.reshape(past, (-1, 4))


@pytest.mark.parametrize("measures", [[], *([m] for m in MEASURES), list(MEASURES)], ids=str)
def test_matches_a_plain_loop(tmp_path, measures):
    policies = [{"type": name} | MEASURES[name] for name in measures]
    results = regional.run("kerala", write_bodies(tmp_path) | {"days": 150, "policy": policies})
    np.testing.assert_allclose(results.breakdown[STATES], plain_loop(150, measures), rtol=1e-8)


def test_the_order_of_measures_never_matters():
    policies = [{"type": name} | keys for name, keys in MEASURES.items()]
    one, other = (regional.run("kerala", {"policy": p}).daily for p in (policies, policies[::-1]))
    pd.testing.assert_frame_equal(one, other)


def test_an_alert_lasts_its_minimum_and_while_cases_last():
    alert = Alert(2, threshold=1, minimum_days=7)
    on = np.array([alert.update(np.array([day == 2, 2 <= day <= 11])) for day in range(20)])
    assert list(np.flatnonzero(on[:, 0])) == list(range(2, 9))
    assert list(np.flatnonzero(on[:, 1])) == list(range(2, 12))


def test_a_district_goes_green_orange_red_orange_green():
    zones = ZoneMap(1, Zones())
    cases = [(0, 0)] * 2 + [(1, 1)] * 3 + [(10, 5)] + [(0, 0)] * 25
    colours = [zones.update(np.array([active]), np.array([new])) for active, new in cases]
    letters = "".join("R" if red[0] else "O" if orange[0] else "G" for red, orange in colours)
    assert letters == "GG" + "OOO" + "R" * 7 + "O" * 14 + "G" * 5


@pytest.mark.parametrize("name", ["kerala", "kerala-combined", "kerala-hotspots"])
@pytest.mark.parametrize("changes", [{}, {"infection_per_contact": 0.05, "latent_days": 1}])
def test_people_are_conserved(name, changes):
    results = regional.run(name, changes)
    people = results.breakdown[STATES]
    assert people.min(axis=None) >= 0
    np.testing.assert_allclose(people.sum(axis=1), np.tile(results.totals["population"], 301))


@pytest.mark.parametrize(
    ("measures", "r0"), [([], 2.4), (["break_the_chain"], 1.8), (["lockdown"], 1.2)]
)
def test_without_travel_it_meets_the_final_size_equation(measures, r0):
    settings = {
        "commuting": {"share_medium": 0},
        "policy": [{"type": name} for name in measures],
        "seeds": {"Thrissur": 780},
        "steps_per_day": 8,
        "days": 800,
    }
    rates = regional.run("kerala", settings).totals.set_index("region")["infected_share"]
    final = brentq(lambda z: 1 - z - 0.999 * math.exp(-r0 * z), 0.01, 1)
    assert rates["Thrissur"] == pytest.approx(final, rel=0.002)
    assert rates.drop("Thrissur").max() == 0


def test_halving_the_step_changes_little():
    coarse, fine = (
        regional.run("kerala", {"steps_per_day": n}).summary["headline"] for n in (1, 2)
    )
    for figure, tolerance in (("infected", 0.01), ("peak_infectious", 0.03), ("peak_day", 0.04)):
        assert coarse[figure] == pytest.approx(fine[figure], rel=tolerance)


def test_reports_are_a_delayed_share_of_onsets():
    daily = regional.run("kerala", {"reported_share": 0.4, "days": 50}).daily
    onsets = (daily["infective"] + daily["recovered"]).diff().fillna(0)
    np.testing.assert_allclose(daily["new_positives"], 0.4 * onsets.shift(5, fill_value=0))


def test_type_and_area_may_be_missing(tmp_path):
    table = BODIES.drop(columns=["type", "area_km2"])
    regions = data.load(regional.GravityScenario(**write_bodies(tmp_path, table)))
    assert regions.kinds == ["panchayat", "corporation", "panchayat", "panchayat", "corporation"]
    np.testing.assert_allclose(commuters(regions, Commuting()).diagonal(), 0.96 * np.array(N))


def test_a_relative_folder_is_recorded_in_full(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = regional.run("kerala", write_bodies(tmp_path) | {"data_folder": ".", "days": 2})
    assert tmp_path.samefile(results.summary["scenario"]["data_folder"])
    assert results.summary["scenario"]["data_folder"] != "."
    assert "illustrative" not in results.describe()


def test_one_region_alone_keeps_all_its_contacts(tmp_path):
    daily = regional.run("kerala", write_bodies(tmp_path, BODIES[:1])).daily
    assert daily["new_infections"][1] == pytest.approx(0.4 * 8 * (1 - 8 / 20_000))


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        (BODIES, {"seeds": {"Ala": 1}}, "Write 'North/Ala' or 'South/Ala'"),
        (BODIES, {"seeds": {"Towwn": 1}}, "Did you mean 'Town'"),
        (BODIES, {"seeds": {"Twin": 1e6}}, "only 50,000 people"),
        (BODIES, {"infection_per_contact": 0.5}, "steps_per_day"),
        (BODIES.assign(type="village"), {}, "row 2, column 'type'"),
        (BODIES.assign(district="One"), {}, "row 5: 'One/Ala' is also in row 2"),
        (BODIES.drop(columns="district"), {}, "no column 'district'"),
    ],
)
def test_bad_input(tmp_path, table, changes, message):
    with pytest.raises(InputError, match=message):
        regional.run("kerala", write_bodies(tmp_path, table) | changes)


@needs_shared
def test_in_real_kerala_everyone_has_the_stated_work_contacts():
    regions = data.load(regional.GravityScenario(data_folder=SHARED / "data" / "kerala"))
    kinds = pd.Series(regions.kinds).value_counts().to_dict()
    assert kinds == {"panchayat": 941, "municipality": 87, "corporation": 6}
    np.testing.assert_allclose(WorkContacts(regions, Commuting()).met(np.ones(1034)), 1)
