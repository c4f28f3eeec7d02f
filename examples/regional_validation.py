"""Work out the figures that the docs set beside the three regional papers, and draw their plots.

    python examples/regional_validation.py DATA --out FOLDER
    python examples/regional_validation.py DATA --calibrate

DATA holds the folders india-network, kerala, contacts and observed.
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd

import covidabm
from covidabm import regional
from covidabm.observed import read_observed
from covidabm.regional.ages.settings import STATE_FITS
from covidabm.regional.running import resolve
from covidabm.viz.figures import style
from covidabm.viz.figures.regional import lines

CITIES = ["Delhi", "Mumbai", "Kolkata", "Bengaluru", "Pune"]
MEASURES = ["borders", "break-the-chain", "zones", "lockdown", "hotspots", "combined"]
EIGHTEEN = [f"{p}{s}" for p in range(1, 8) for s in ("abcd" if p > 5 else "ab")]
FIT_DAYS = 50
THE_PAPER_ESTIMATES = {
    "policy.lockdown.work": (0, 0.6),
    "policy.lockdown.other": (0, 0.6),
    "baseline.testing": (0.05, 0.5),
    "baseline.tracing": (0, 1),
    "baseline.early_mixing": (1, 2.5),
    "baseline.late_mixing": (0.5, 2),
}
# Every outbreak compared stays far below this, so a state's true size hardly matters.
NOMINAL_STATE = 50e6


def show(title, table):
    print(f"\n{title}\n{pd.DataFrame(table).to_string(float_format=lambda x: f'{x:,.6g}')}")


def curves(results, column):
    return pd.DataFrame({name: r.daily.set_index("date")[column] for name, r in results.items()})


def network(data):
    real, rows = {"data_folder": data / "india-network"}, {}
    fig = style.figure(1, 2, heights=2.2)
    panels = dict(zip(("india-air", "india-rail"), fig.axes, strict=True))
    for name in ("india-air", "india-rail", "india-air-six-seeds", "india-rail-six-seeds"):
        results = regional.run(name, real)
        cities = results.totals.set_index("city").query("links > 0")
        days, height = cities["peak_day"], cities["peak_infectious"] / cities["population"]
        share = results.daily["infective"] / cities["population"].sum()
        rows[name] = {
            "cities": len(cities),
            "lowest peak share": height.min(),
            "highest peak share": height.max(),
            **{f"peak day, {q:.0%} quantile": days.quantile(q) for q in (0.05, 0.5, 0.95)},
            **{f"peak day, {city}": days[city] for city in CITIES},
            "rank correlation, size and peak day": days.corr(cities["population"], "spearman"),
            "the same, size and links": cities["links"].corr(cities["population"], "spearman"),
            "the same, people for each link and peak day": days.corr(
                cities["population"] / cities["links"], "spearman"
            ),
            **{f"infectious share on day {day}": share[day] for day in (60, 90)},
        }
        if name in panels:
            by_city = results.breakdown.pivot(index="date", columns="city", values="infective")
            lines(panels[name], by_city[CITIES], f"Infectious people, {name}")
    style.legend(fig.axes[0], loc="upper right")
    show("The network", rows)
    instant = regional.run("india-rail", real | {"speed_km_per_day": 1e9}).totals
    days = instant.set_index("city").query("links > 0")["peak_day"]
    print(f"\nMedian lag behind Delhi with instant trains: {days.median() - days['Delhi']} days")
    sweep = regional.peak_days("india-rail", [0, 0.001, 0.01, 0.1, 0.2, 0.5, 1], real)
    show("Peak day against mobility, by rail", sweep[CITIES])
    return fig


def kerala(data):
    real = {"data_folder": data / "kerala"}
    comparison = regional.compare(["kerala", *(f"kerala-{name}" for name in MEASURES)], real)
    show("Kerala's measures", comparison.table[["scenario", "infected", "peak_day"]])

    # For daily steps, growth by 1 + r a day means R0 = (1 + r t_E)(1 + r t_I).
    found = {}
    for types in ([], ["break_the_chain"], ["lockdown"], ["break_the_chain", "lockdown"]):
        settings = {"policy": [{"type": t} for t in types], "seeds.Thrissur": 1e-3, "days": 60}
        infective = regional.run("kerala", real | settings).daily["infective"]
        rate = infective[60] / infective[59] - 1
        found[" and ".join(types) or "none"] = (1 + 3 * rate) * (1 + 6 * rate)
    show("R0, from the early growth rate", {"R0": found})

    fig = style.figure(heights=2.2, right=2.1)
    lines(fig.axes[0], curves(comparison.results, "infective"), "Infectious people", log=True)
    style.side_legend(fig.axes[0])
    return fig


def india(data):
    return {"data_folder": data / "contacts", "imports_file": data / "observed" / "imported.csv"}


def last_weeks(scenario, **changes):
    """Reported cases in the weeks to 14, 21 and 28 April."""
    daily = regional.run(scenario, changes | {"days": FIT_DAYS + 14}).daily
    return daily["cumulative_positives"].iloc[FIT_DAYS - 7 :: 7].diff().dropna().round().tolist()


def calibration(data):
    """Fit to reported cases up to 14 April, and score the two weeks of lockdown that followed."""
    given = resolve("india-ages", india(data) | {"policy.lockdown.end": "2020-05-03"})
    for scale, bounds in ((1, {"contact_scale": (0.8, 1.6)}), (1.5, THE_PAPER_ESTIMATES)):
        found = covidabm.fit(
            given.override({"contact_scale": scale}),
            data / "observed" / "india.csv",
            bounds,
            series="cases",
            until="2020-04-14",
            horizon=2,
            runs=100,
        )
        print(f"\n{found.describe()}")
        show("Weekly reported cases", found.weeks.drop(columns="series"))
        print(f"At the estimates, the last three weeks have {last_weeks(found.scenario)}")
    for scale in (1.16, 1.5):
        print(f"The paper's settings with c = {scale}: {last_weeks(given, contact_scale=scale)}")


def ages(data):
    real = india(data)
    observed = read_observed(data / "observed" / "india.csv").set_index("date")
    fits = {
        f"c = {c}": regional.run("india-ages", real | {"contact_scale": c, "days": FIT_DAYS})
        for c in (1, 1.16, 1.5)
    }
    dates = pd.to_datetime(["2020-03-15", "2020-03-25", "2020-04-04", "2020-04-14"])
    for ours, theirs in (("cumulative_positives", "cases"), ("dead", "deaths")):
        show(theirs, curves(fits, ours).assign(observed=observed[theirs]).loc[dates])
    show("Identified recoveries", curves(fits, "identified_recovered").loc[dates])

    fig = style.figure(1, 2, heights=2.2)
    fit, future = fig.axes
    bands = regional.run("india-ages-sensitivity", real | {"runs": 200}).bands.set_index("date")
    low, high = bands["new_positives_low"], bands["new_positives_high"]
    seen = observed["new_cases"][: dates[-1]]
    inside = seen.between(low[seen.index], high[seen.index])
    print(f"\nDays inside the 95% band: {inside.sum()} of {len(inside)}")
    fit.fill_between(bands.index, low, high, color=style.GRID, label="95% of draws")
    fit.plot(seen.index, seen, ".", color=style.INK, label="observed")
    lines(fit, curves({"model": fits["c = 1.16"]}, "new_positives"), "Reported a day, to 14 April")
    style.legend(fit, loc="upper left")

    table = {}
    for form in ("on_entry", "on_exit"):
        settings = real | {"shares_apply": form}
        runs = {name.upper(): regional.run(f"india-ages-{name}", settings) for name in EIGHTEEN}
        daily = curves(runs, "new_positives")
        table |= {f"{form}: total": daily.sum(), f"{form}: 30 June": daily.iloc[-1]}
        if form == "on_entry":
            lines(future, daily[["1B", "5B", "1A", "4A", "6C"]], "Reported a day", log=True)
            style.legend(future, loc="upper left")
            show("Reported a day as testing rises, 4A", daily["4A"][FIT_DAYS : FIT_DAYS + 12])
        states(settings)
    show("Reported cases in the eighteen scenarios", pd.DataFrame(table).round())
    return fig


def states(settings):
    table = {}
    for name in ("2a", "4a", "5a", "6c", "7c"):
        runs = {
            state: regional.run(
                f"india-ages-{name}", settings | {"state": state, "population": NOMINAL_STATE}
            )
            for state in STATE_FITS
        }
        daily = curves(runs, "new_positives")
        table[f"{name} total"] = daily.sum().round()
        table[f"{name} last week"] = (daily.iloc[-1] / daily.iloc[-8]).round(2)
    title = f"States, {settings['shares_apply']}: reported cases, and their change in a week"
    show(title, pd.DataFrame(table).sort_values("4a total"))


def halving(data):
    cases = {
        "india-air": {"data_folder": data / "india-network"},
        "india-rail": {"data_folder": data / "india-network"},
        "kerala": {"data_folder": data / "kerala"},
        "india-ages-4a": india(data),
    }
    rows = {}
    for name, real in cases.items():
        coarse = regional.run(name, real).summary
        fine = regional.run(name, real | {"steps_per_day": 2 * coarse["facts"]["steps_per_day"]})
        before, after = pd.Series(coarse["headline"]), pd.Series(fine.summary["headline"])
        rows[name] = (100 * (after / before - 1))[["infected", "peak_infectious"]]
        rows[name]["peak_day"] = after["peak_day"] - before["peak_day"]
    show("Halving the step: change in per cent, and in days", rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--out", type=Path, default=Path("regional-validation"))
    parser.add_argument("--overwrite", action="store_true")
    parser.add_argument("--calibrate", action="store_true", help="only fit the age model")
    options = parser.parse_args()
    if options.calibrate:
        calibration(options.data)
        return
    warnings.filterwarnings("ignore", "With shares_apply")
    for part in (network, kerala, ages):
        path = options.out / f"regional-{part.__name__}.png"
        part(options.data).save(path, options.overwrite, dpi=90)
    halving(options.data)


if __name__ == "__main__":
    main()
