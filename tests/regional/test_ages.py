import datetime as dt
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from shared_data import SHARED, needs_shared

from covidabm import regional
from covidabm.basics.errors import CovidabmWarning, InputError
from covidabm.regional.ages import data
from covidabm.regional.ages.levers import levers_of
from covidabm.regional.ages.settings import BANDS, PLACES
from covidabm.regional.running import resolve
from covidabm.regional.timetable import within_dates

STATES = ["susceptible", "exposed", "infective", "symptomatic", "hospitalised", "critical"]
STATES += ["recovered", "dead"]
REAL = {
    "data_folder": str(SHARED / "data" / "contacts"),
    "imports_file": str(SHARED / "data" / "observed" / "imported.csv"),
}
WIDTHS = [4, 5, 2, 2, 2, 1]
F_H = np.repeat([0.02, 0.17, 0.28, 0.27, 0.40, 0.47], WIDTHS)
F_C = np.repeat([0, 0.14, 0.23, 0.24, 0.28, 0.34], WIDTHS)
F_D = np.repeat([0.02, 0.06, 0.11, 0.25, 0.26, 0.30], WIDTHS)
PEOPLE = np.linspace(9000, 1500, 16)
CONTACTS = np.random.default_rng(1).uniform(0, 1, (4, 16, 16)).round(4)


def write_nation(folder, imports="2020-03-04,200"):
    """Tables with their bands out of order, and contacts that are not reciprocal."""
    ages = pd.DataFrame({"age": BANDS, "population": PEOPLE})
    ages[::-1].to_csv(folder / "ages.csv", index=False)
    for place, matrix in zip(PLACES, CONTACTS, strict=True):
        table = pd.DataFrame(matrix, pd.Index(BANDS, name="age"), BANDS)
        table[::-1].to_csv(folder / f"{place}.csv")
    (folder / "imported.csv").write_text(f"date,imported\n{imports}\n")
    return {"data_folder": str(folder)}


def plain_loop(days, printed, beds, critical_beds):
    """The paper's stocks and flows by name, each stock changing by inflow minus outflow."""
    step, x = 1 / 16, defaultdict(lambda: np.zeros(16), S=PEOPLE.copy())
    pipes, rows = defaultdict(lambda: np.zeros((3, 16))), []
    for tick in range(16, (days + 1) * 16):
        t = tick * step
        f1, f2, f3, f4, trace = (0.1, 0.05, 0.2, 0.6, 0.9) if t >= 25 else (0, 0, 0, 0.25, 0.1)
        u, v = ([1, 0.3, 0, 0.3] if 30 <= t < 51 else [1] * 4), (0.8 if t >= 20 else 1)
        y = 2 - 0.8 * min(max(t - 15, 0), 35) / 35
        g, h = 1 - f1 - f2 - trace * f4, 1 - f3 - f4
        worse, fatal = np.minimum(0.8, 2 * F_C), np.minimum(0.9, 2 * F_D)
        moves = {
            "E": [("A", 1, 3)],
            "A": [("QA", f1 + trace * f4, 1), ("LA", f2, 1), ("I", g * 0.8, 2), ("R", g * 0.2, 11)],
            "QA": [("QI", 0.8, 1), ("R", 0.2, 10)],
            "LA": [("LI", 0.8, 1), ("R", 0.2, 10)],
            "I": [("QI", f3, 2.5), ("LI", f4, 2.5), ("DH", h * F_H, 5), ("R", h * (1 - F_H), 14)],
            "QI": [("DH", F_H, 2.5), ("R", 1 - F_H, 13)],
            "LI": [("DH", F_H, 2.5), ("R", 1 - F_H, 13)],
            "H": [("C", F_C, 5), ("R", 1 - F_C, 14)],
            "OH": [("OC", worse, 5), ("R", 1 - worse, 14)],
            "C": [("D", F_D, 5), ("R", 1 - F_D, 14)],
            "OC": [("D", fatal, 5), ("R", 1 - fatal, 14)],
        }
        flows = {
            (a, b): 3 * pipes[a, b][2] / d * (share if printed else 1)
            for a in moves
            for b, share, d in moves[a]
        }
        free = sum(weight * matrix for weight, matrix in zip(u, CONTACTS, strict=True))
        met = free @ ((0.5 * x["A"] + x["I"]) / PEOPLE)
        met += 0.5 * CONTACTS[0] @ ((x["QA"] + x["LA"] + x["QI"] + x["LI"]) / PEOPLE)
        flows["S", "E"] = x["S"] * 0.015 * v * 1.16 * y * met
        flows["abroad", "A"] = 200 * (2 <= t < 3) * PEOPLE / PEOPLE.sum()
        fit = min(1, max(0, beds - x["H"].sum()) / (x["DH"].sum() or 1))
        flows["DH", "H"], flows["DH", "OH"] = fit * x["DH"] / step, (1 - fit) * x["DH"] / step
        w = flows["H", "C"]
        fit = min(1, max(0, critical_beds - x["C"].sum()) / (step * w.sum() or 1))
        flows["H", "C"], flows["H", "OC"] = fit * w, (1 - fit) * w

        inflow = defaultdict(float)
        for (a, b), flow in flows.items():
            x[a], x[b], inflow[b] = x[a] - step * flow, x[b] + step * flow, inflow[b] + flow
        for pair in [("A", "LA"), ("I", "LI"), ("I", "DH"), ("QI", "DH")]:
            x["reported"] = x["reported"] + step * flows[pair]
        for a in moves:
            for b, share, d in moves[a]:
                first, second, third = pipes[a, b]
                z = inflow[a] * (1 if printed else share)
                change = [z - 3 * first / d, 3 * (first - second) / d, 3 * (second - third) / d]
                pipes[a, b] = pipes[a, b] + step * np.array(change)
        if tick % 16 == 15:
            parts = ["S", "E", "A QA LA", "I QI LI", "DH H OH", "C OC", "R", "D"]
            parts += ["reported", "OH", "OC", "QA QI", "LA LI"]
            rows.append(np.column_stack([sum(x[name] for name in p.split()) for p in parts]))
    return np.vstack(rows)


@pytest.mark.filterwarnings("ignore:With shares_apply")
@pytest.mark.parametrize("printed", [False, True])
def test_matches_a_plain_loop(tmp_path, printed):
    policies = [
        {"type": "distancing", "start": 30, "end": 50, "work": 0.3, "school": 0, "other": 0.3},
        {"type": "testing", "start": 25, "symptomatic": 0.6, "asymptomatic": 0.05, "tracing": 0.9},
        {"type": "self_quarantine", "start": 25, "symptomatic": 0.2, "asymptomatic": 0.1},
        {"type": "hygiene", "start": 20},
    ]
    settings = {"days": 55, "hospital_beds": 900, "critical_beds": 40, "policy": policies}
    settings["shares_apply"] = "on_exit" if printed else "on_entry"
    ours = regional.run("india-ages", write_nation(tmp_path) | settings).breakdown
    subsets = ["hospital_overflow", "critical_overflow", "quarantined", "isolated"]
    assert ours[subsets].max().min() > 10
    np.testing.assert_allclose(
        ours.query("day > 0")[[*STATES, "cumulative_positives", *subsets]],
        plain_loop(55, printed, 900, 40),
        rtol=1e-8,
        atol=1e-8,
    )


@pytest.mark.parametrize("name", ["india-ages-1b", "india-ages-4a"])
def test_people_are_conserved_and_beds_never_overfill(name):
    results = regional.run(name, {"hospital_beds": 500, "critical_beds": 20})
    daily = results.daily
    assert results.breakdown[STATES].min(axis=None) >= 0
    everyone = results.summary["population"] + daily["imported"].cumsum()
    np.testing.assert_allclose(daily[STATES].sum(axis=1), everyone, rtol=0, atol=1e-3)
    np.testing.assert_allclose(daily[STATES[1:]].sum(axis=1), daily["cumulative_infections"])
    assert 19 < (daily["critical"] - daily["critical_overflow"]).max() <= 20 + 1e-6


@pytest.mark.parametrize("beds", [None, 0])
def test_meets_the_final_size_equation(tmp_path, beds):
    baseline = {"testing": 0, "early_mixing": 0.3, "late_mixing": 0.3}
    settings = {"policy": [], "baseline": baseline, "days": 700, "steps_per_day": 4}
    settings |= write_nation(tmp_path) | {"hospital_beds": beds}
    totals = regional.run("india-ages", settings).totals

    infectious_days = 0.5 * (0.8 * 2 + 0.2 * 11) + 0.8 * (F_H * 5 + (1 - F_H) * 14)
    spread = 0.015 * 1.16 * 0.3 * CONTACTS.sum(axis=0) * infectious_days
    share, imported = np.ones(16), 200 / PEOPLE.sum()
    for _ in range(500):
        share = 1 - np.exp(-spread @ (share + imported))
    assert 0.5 < share.mean() < 0.9
    np.testing.assert_allclose(totals["infected"] / PEOPLE, share + imported, rtol=0.002)
    fatality = 0.8 * F_H * F_C * F_D * (1 if beds is None else 4)
    np.testing.assert_allclose(totals["deaths"], fatality * totals["infected"], rtol=1e-4)


def test_halving_the_step_changes_little():
    coarse, fine = (regional.run("india-ages-4a", {"steps_per_day": n}) for n in (16, 32))
    assert coarse.summary["headline"] == pytest.approx(fine.summary["headline"], rel=0.02)


LOCKDOWN, HALF, FREE = [1, 0.3, 0, 0.3], [0.5] * 4, [1] * 4
POLICIES = {  # from 15 April, 1 May and 16 May
    "1": [FREE] * 3,
    "2": [HALF, HALF, FREE],
    "3": [LOCKDOWN, FREE, FREE],
    "4": [[0.5, 0.3, 0, 0.3], HALF, FREE],
    "5": [LOCKDOWN, LOCKDOWN, FREE],
    "6": [[0.5, 0.5, 0, 0.5]] * 3,
    "7": [[1, 1, 0, 1]] * 3,
}
SETTINGS = {"a": (0.8, 1, 0.8), "b": (0.25, 0.1, 0.8), "c": (0.8, 1, 0.6), "d": (0.5, 1, 0.6)}
EIGHTEEN = [p + s for p in POLICIES for s in ("abcd" if p in "67" else "ab")]


@pytest.mark.parametrize("label", EIGHTEEN)
def test_the_eighteen_scenarios_set_the_papers_levers(label):
    scenario = resolve(f"india-ages-{label}")
    levers = levers_of(scenario, within_dates(scenario))
    spans = np.repeat([FREE, LOCKDOWN, *POLICIES[label[0]]], [30, 21, 16, 15, 46], axis=0)
    np.testing.assert_array_equal(levers.contacts, spans)
    f4, x, v = np.repeat([(0.25, 0.1, 1), SETTINGS[label[1]]], [51, 77], axis=0).T
    np.testing.assert_allclose(levers.confined, np.column_stack([x * f4, 0 * x, 0 * x, f4]))
    np.testing.assert_array_equal(levers.hygiene, v)


def test_a_state_takes_its_fit_unless_a_setting_is_given():
    kerala = resolve("india-ages-6d", {"state": "kerala", "population": 35e6})
    levers = levers_of(kerala, within_dates(kerala))
    assert list(levers.mixing[[5, 12, 40], 0]) == pytest.approx([1.5, 1.4, 1])
    assert list(levers.confined[-1]) == pytest.approx([0.3, 0, 0, 0.6])
    assert list(levers.hygiene[[0, -1]]) == [0.8, 0.6]
    delhi = resolve(kerala, {"state": "Delhi", "baseline.tracing": 0.7}).fitted()
    assert (delhi.early_mixing, delhi.testing, delhi.tracing) == (1.6, 0.25, 0.7)


def test_a_state_gets_only_its_own_imports(tmp_path):
    file = tmp_path / "imports.csv"
    file.write_text("date,state,imported\n2020-03-09,Delhi,3\n2020-03-09,Goa,4\n")
    scenario = regional.AgesScenario(imports_file=file, days=10)
    assert data.load(scenario).imports == {dt.date(2020, 3, 9): 7}
    daily = regional.run(scenario, {"state": "Delhi", "population": 2e7}).daily
    assert daily.set_index("date")["imported"]["2020-03-02"] == pytest.approx(3)
    assert daily["susceptible"][0] == pytest.approx(2e7)
    with pytest.warns(CovidabmWarning, match="no fit for Goa"):
        regional.run(scenario, {"state": "Goa", "population": 2e6})
    with pytest.raises(InputError, match="Did you mean 'Delhi'"):
        regional.run(scenario, {"state": "Dehli", "population": 2e6})


def test_doubtful_runs_warn(tmp_path):
    with pytest.warns(CovidabmWarning, match="infectious for ever"):
        regional.run("india-ages-4a", {"shares_apply": "on_exit"})
    with pytest.warns(CovidabmWarning, match="5 imported cases arrive before"):
        regional.run("india-ages", write_nation(tmp_path, "2020-02-25,5\n2020-03-20,1"))
    with pytest.warns(CovidabmWarning, match="no epidemic"):
        regional.run("india-ages", write_nation(tmp_path, "2021-03-20,1"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"state": "Kerala"}, "needs its population"),
        ({"state": "Keralla", "population": 1e6}, "Did you mean 'Kerala'"),
        ({"policy.testing.symptomatic": 0.95}, "on 2020-04-15, .* under 0.9"),
        ({"policy.testing.tracing": 2}, "more than everyone"),
        ({"delays.latent": 0.1}, "delays.latent is shorter than three steps"),
        ({"shares.dead": [0.1, 0.2]}, "shares.dead must be one share, or a list of 16"),
        ({"contact_scale": 1e4}, "Raise steps_per_day"),
        (
            {
                "shares_apply": "on_exit",
                "policy": [{"type": "testing", "symptomatic": 0.8, "tracing": 1, "end": 45}],
                "baseline": {"early_mixing": 0, "late_mixing": 0},
            },
            "negative",
        ),
    ],
)
def test_bad_settings(changes, message):
    with pytest.raises(InputError, match=message):
        regional.run("india-ages-1a", changes)


def test_other_age_bands_are_refused(tmp_path):
    settings = write_nation(tmp_path)
    ages = tmp_path / "ages.csv"
    ages.write_text(ages.read_text().replace("\n5-9,", "\n05-Sep,"))
    with pytest.raises(InputError, match=r"ages.csv .* lacks '5-9'"):
        regional.run("india-ages", settings)


@needs_shared
def test_real_data_give_the_cases_of_14_april_and_the_papers_order():
    names = [f"india-ages-{label}" for label in ("1a", "2a", "4a", "5a", "4b", "5b")]
    comparison = regional.compare(names, REAL)
    cases = dict(zip((n[-2:] for n in names), comparison.table["positives"], strict=True))
    fit = comparison.results[names[0]].daily.set_index("date")["cumulative_positives"]
    assert fit["2020-04-14"] == pytest.approx(11_485, rel=0.05)
    assert cases["4a"] < cases["5a"] < cases["2a"] < cases["1a"] < cases["5b"] / 10
    assert cases["4b"] == pytest.approx(cases["5b"], rel=0.1)


def test_every_reported_case_is_still_ill_or_dead_or_an_identified_recovery():
    testing = {"type": "testing", "start": 30, "asymptomatic": 0.1, "symptomatic": 0.5}
    settings = {"policy": [testing], "hospital_beds": 500, "critical_beds": 20}
    rows = regional.run("india-ages", settings).breakdown
    ends = rows[["isolated", "hospitalised", "critical", "dead", "identified_recovered"]]
    np.testing.assert_allclose(ends.sum(axis=1), rows["cumulative_positives"], rtol=1e-9)
    assert 0 < rows["identified_recovered"].sum() < 0.6 * rows["recovered"].sum()
