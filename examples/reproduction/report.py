"""The working paper's nine scenarios for each city, and its four death tolls."""

import json

from covidabm.viz.figures import style
from reproduction.study import FULL_SIZE, Study, draw, interval, markdown

SIZE = {"bengaluru": 10_000_000, "mumbai": FULL_SIZE["mumbai"]}
PRINTED_RATES = {
    "bengaluru": {"household": 1.008, "school": 1.0164, "workplace": 0.5082, "community": 0.2},
    "mumbai": {"household": 0.8129, "school": 1.3019, "workplace": 0.6509, "community": 0.1514},
}
PRINTED_TOLLS = {
    ("bengaluru", "no-intervention"): "21,200 (120)",
    ("bengaluru", "lockdown"): "30 (10)",
    ("mumbai", "no-intervention"): "27,790 (210)",
    ("mumbai", "lockdown"): "530 (190)",
}
ARMS = (
    *("no-intervention", "ci", "hq", "sdo", "lockdown"),
    *("ld26-ci", "ld40-ci", "ld26-pe-ci", "ld26-pe-scci", "ld26-peoe-ci"),
)


def nine_scenarios(study: Study) -> str:
    ours = {
        (city, arm): study.scenario(f"{city}-{arm}", population=size)
        for city, size in SIZE.items()
        for arm in ARMS
    }
    done = study.run(ours)

    picture = style.figure(2, width=9, heights=2.9, right=1.7)
    for ax, city in zip(picture.axes, SIZE, strict=True):
        arms = {arm: done[city, arm] for arm in ARMS}
        draw(ax, arms, "dead", f"{city.title()}: deaths so far", log=True)
        style.legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
    study.save(picture, "validation-report")

    tolls = [
        {
            "Deaths": f"{city.title()}, {arm}",
            "The working paper (standard error)": printed,
            "Ours": interval(done[city, arm].outcomes["deaths"]),
        }
        for (city, arm), printed in PRINTED_TOLLS.items()
    ]
    every = []
    for arm in ARMS:
        row = {"Scenario": arm}
        for city in SIZE:
            figures = done[city, arm].summary["headline"]
            row[f"{city.title()}: deaths"] = interval(done[city, arm].outcomes["deaths"])
            row[f"{city.title()}: peak beds"] = (
                f"{figures['peak_beds']:,.0f} on {figures['peak_beds_date']}"
            )
        every.append(row)
    return f"{markdown(tolls)}\n{markdown(every)}"


def plain_ages(study: Study) -> str:
    """Bengaluru's folder has a second table of ages, with fewer old people than the first."""
    ages = [1.0] * 17
    if study.data:
        profile = study.data / "cities" / "bengaluru" / "cityProfile.json"
        ages = json.loads(profile.read_text(encoding="utf-8"))["age"]["weights"]
    scenario = study.scenario(
        "bengaluru-no-intervention", population=SIZE["bengaluru"], city_rules={"ages": ages}
    )
    deaths = study.run({"plain": scenario})["plain"].outcomes["deaths"]
    return markdown([{"Bengaluru's deaths with its plain age table": interval(deaths)}])
