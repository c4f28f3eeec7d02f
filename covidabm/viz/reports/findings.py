"""A city's results in words and small tables, for a reader who decides and does not model."""

import pandas as pd

from covidabm.results import Results, growth, headline
from covidabm.results.headline import percent
from covidabm.viz.figures import curves
from covidabm.viz.reports.document import Highlight, Table, in_words

_PLACES = {
    "household": "at home",
    "school": "at school",
    "class": "in school classes",
    "workplace": "at work",
    "team": "in work teams",
    "community": "in the community",
    "neighbourhood": "in the neighbourhood",
    "friends": "among friends",
    "transport": "on trains",
}
_BEDS = {
    "peak_beds": ("hospital beds", "hospitalised", "bed_capacity"),
    "peak_icu": ("ICU beds", "critical", "icu_capacity"),
}
_OLDER = ("60-69", "70-79", "80+")
_WARDS_LISTED = 5


class Findings:
    """Every figure is a mean over the runs."""

    def __init__(self, results: Results) -> None:
        self._results, self._outcomes = results, results.outcomes
        self._figures = results.summary["headline"]
        self._daily = results.daily.groupby("date").mean()
        self._runs = len(self._outcomes)

    def highlights(self) -> list[Highlight]:
        figures = self._figures
        share = f"{percent(figures['infected_share'])} of people"
        rate = 1e5 * figures["deaths"] / self._results.about["city"]["population"]
        found = [
            Highlight("People infected", count(figures["infected"]), share),
            Highlight("Deaths", count(figures["deaths"]), f"{count(rate)} in 100,000"),
        ]
        default = growth.default_rates_note(self._results.about["scenario"])
        for name, (beds, *_) in _BEDS.items():
            whose = ", at default rates of no city" if default and figures[name] else ""
            when = self._peak_date(name) + whose
            found.append(Highlight(f"Peak {beds}", count(figures[name]), when))
        if figures["r0"]:
            early = growth.Growth(figures["r0"], figures["doubling_days"])
            doubling = f"from early growth, doubling about every {early.doubling}"
            found.append(Highlight("R0", f"about {growth.roughly(early.r0)}", doubling))
        return found

    def sentences(self) -> list[str]:
        found = [
            self._toll(),
            self._course(),
            *(self._beds(name) for name in _BEDS),
            self._reports(),
            self._places(),
            self._people(),
            self._costs(),
        ]
        return [sentence for sentence in found if sentence]

    def _with_range(self, name: str) -> str:
        low, high = self._outcomes[name].agg(["min", "max"])
        spread = f" ({count(low)} to {count(high)} across runs)" if low < high else ""
        return count(self._figures[name]) + spread

    def _peak_date(self, name: str) -> str:
        if not self._figures[name]:
            return ""
        first, last = self._daily.index[
            self._outcomes[f"{name}_day"].agg(["min", "max"]).astype(int)
        ]
        if first < last:
            start = in_words(first).removesuffix(f" {last.year}")
            return f"between {start} and {in_words(last)}"
        return f"on {in_words(first)}"

    def _toll(self) -> str:
        again = f" Reinfections add {self._with_range('reinfections')}."
        return (
            f"By {in_words(self._daily.index[-1])}, {percent(self._figures['infected_share'])} of "
            f"the people have been infected, or {self._with_range('infected')}."
            f"{again * bool(self._figures['reinfections'])} The death toll is "
            f"{self._with_range('deaths')}."
        )

    def _course(self) -> str:
        daily, last = self._daily, self._daily.iloc[-1]
        new = daily["new_infections"].iloc[1:]
        ill = last[["exposed", "infective", "symptomatic", "hospitalised", "critical"]].sum()
        ending = (
            f"The totals are not final, with {count(ill)} still infected on the last day."
            if ill
            else "Nobody is still infected on the last day."
        )
        if not new.any():
            return f"There are no new infections after the start. {ending}"
        peak = f"{count(new.max())} a day on {in_words(new.idxmax())}"
        if new.idxmax() in new.index[-7:]:
            return (
                f"New infections are highest in the last week, at {peak}: the peak may lie beyond "
                f"the run. {ending}"
            )
        week = new.iloc[-7:].mean()
        lately = f", and average {count(week)} a day in the last week" if week else ""
        averaged = "Averaged over the runs, new" if self._runs > 1 else "New"
        return f"{averaged} infections peak at {peak}{lately}. {ending}"

    def _beds(self, name: str) -> str:
        beds, column, capacity = _BEDS[name]
        if not self._figures[name]:
            return f"No {beds} are needed."
        need, daily = self._daily[column], self._results.daily
        words = f"The need for {beds} peaks at {self._with_range(name)} {self._peak_date(name)}."
        if need.iloc[-7:].max() == need.max():
            words = (
                f"The need for {beds} reaches {self._with_range(name)}. It is highest in the last "
                "week, and may rise further."
            )
        if (limit := curves.capacity(daily, capacity)).isna().all():
            return words
        over = daily[daily[column] > limit]
        if over.empty:
            always = limit[daily["day"] > 0].notna().all()
            return f"{words} Need stays within capacity{'' if always else ' while one is set'}."
        runs = over["run"].nunique()
        days = _counted(len(over) / runs, "day")
        first = in_words(over["date"].min())
        if self._runs == 1:
            return f"{words} Need exceeds capacity on {days}, starting on {first}."
        return (
            f"{words} Need exceeds capacity in {runs} of {self._runs} runs, on {days} on "
            f"average in those, and from {first} at the earliest."
        )

    def _reports(self) -> str:
        figures = self._figures
        if not headline.has_reports(self._results.daily):
            return "Nobody is tested in this scenario, so there are no reported cases to show."
        tests = f", from {_counted(figures['tests'], 'test')}" if figures["tests"] else ""
        return f"Reported cases total {self._with_range('positives')}{tests}."

    def _places(self) -> str:
        shares = headline.space_shares(self._results.daily, self._results.about["scenario"]).iloc[
            :3
        ]
        where = {space: _PLACES.get(space, f"in the space {space}") for space in shares.index}
        places = [f"{percent(share)} {where[space]}" for space, share in shares.items()]
        return f"Infections caught in the city: {listed(places)}." if places else ""

    def _people(self) -> str:
        ages, found = self._results.ages, []
        older = ages[ages["age_band"].isin(_OLDER)]
        if ages["dead"].sum():
            people, dead = (older[name].sum() / ages[name].sum() for name in ("people", "dead"))
            found.append(
                f"Those aged 60 and over are {percent(people)} of the people and {percent(dead)} "
                "of the deaths."
            )
        by_slum = ages.groupby("slum")[["infected", "people"]].sum()
        if len(by_slum) == 2 and by_slum["people"].all():
            outside, inside = by_slum["infected"] / by_slum["people"]
            found.append(
                f"In slums {percent(inside)} are infected, and {percent(outside)} elsewhere."
            )
        return " ".join(found)

    def _costs(self) -> str:
        costs = {
            "work_days_lost": "of work",
            "school_days_lost": "of school",
            "quarantine_days": "in quarantine",
        }
        parts = [
            f"{count(self._figures[n])} {words}" for n, words in costs.items() if self._figures[n]
        ]
        return f"The policies' cost, in person-days: {listed(parts)}." if parts else ""

    def age_table(self) -> Table:
        ages = self._results.ages.groupby("age_band", sort=False).sum() / self._runs
        table = {
            "Age": ages.index.str.replace("-", "–"),
            "People": ages["people"].map(count),
            "Infected": (ages["infected"] / ages["people"]).map(percent),
            "Needed a hospital bed": ages["hospitalised"].map(count),
            "Needed an ICU bed": ages["critical"].map(count),
            "Died": ages["dead"].map(count),
        }
        return Table(pd.DataFrame(table))

    def ward_table(self) -> Table:
        wards = self._results.map.merge(self._results._ward_outcomes(), on="ward")
        wards["share"] = wards["infected"] / wards["population"]
        worst = wards.dropna(subset="share").nlargest(_WARDS_LISTED, "share")
        table = {
            "Ward": worst["ward_name"].fillna(""),
            "People": worst["population"].map(count),
            "Infected": worst["share"].map(percent),
            "Peak hospital beds": worst["peak_beds"].map(count),
            "Died": worst["deaths"].map(count),
        }
        caption = (
            "The wards with the largest share infected. Among small wards, chance sets the order."
        )
        return Table(pd.DataFrame(table), caption)


def count(value: float) -> str:
    """A whole number, except for a small mean, which would lose too much."""
    return (
        f"{value:,.0f}"
        if value >= 10
        else f"{value:.2g}"
        if value >= 0.01 or not value
        else "<0.01"
    )


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _counted(value: float, thing: str) -> str:
    return f"{count(value)} {thing}{'s' * (value != 1)}"
