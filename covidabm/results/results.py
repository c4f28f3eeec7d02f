"""The results of one or more runs of the city model."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import shapely
from shapely.errors import ShapelyError

from covidabm.agents.variants import ORIGINAL
from covidabm.basics.errors import InputError, warn
from covidabm.city.geometry import cut_at_antimeridian, unwrap
from covidabm.files.folders import saving, settle
from covidabm.files.output import (
    StrPath,
    read_own_csv,
    write_csv,
    write_summary,
)
from covidabm.results import growth, headline
from covidabm.results.columns import COLUMNS, POSITIVITY, space_column, variant_column
from covidabm.results.packed import PackedRuns, WholeWhenRead
from covidabm.scenarios.source import scenario_text

if TYPE_CHECKING:
    from covidabm.viz.figures.plots import Plots

FORMAT_VERSION = 3
_ENTRIES: dict[str, dict[str, type]] = {
    "city": {"name": str, "population": int, "census_population": int, "schematic": bool},
    "runs": {"run": int},
    "policy_periods": {"run": int, "policy": str, "first_day": int, "last_day": int},
}
"""What the plots take from summary.json."""
_LABELS = ("run", "day", "date", "ward")
_SOME = "In some runs: "
_TABLES = ("daily", "wards", "ages", "reproduction")


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """Tables with a `run` column, and all that is needed to repeat the runs.

    Attributes
    ----------
    daily : DataFrame
        A row for each run and day: what happened on that day, and the state at its end.
    wards : DataFrame
        The same for each ward. A large ensemble's is unpacked when it is first read.
    ages : DataFrame
        People, and how many have reached each state, by `age_band` and `slum`.
    reproduction : DataFrame
        Cohort R, from who infected whom: `r` is the mean number infected by the `cases` of each
        day. It is NaN while more than 5% of them can still infect others.
    map : DataFrame
        A row for each ward, with its `population` and shapely `geometry`.
    about : dict
        The `scenario`, the `city`, each of the `runs`' random seeds, `policy_periods`, `warnings`
        and `versions`. An interrupted run also has `partial`: its `days_done` and `days_planned`.
    """

    daily: pd.DataFrame
    wards: pd.DataFrame
    ages: pd.DataFrame
    reproduction: pd.DataFrame
    map: pd.DataFrame
    about: dict[str, Any]

    def __repr__(self) -> str:
        return self.describe()

    @property
    def outcomes(self) -> pd.DataFrame:
        """A row for each run: infections, deaths, peaks, days lost and each space's share."""
        spaces = headline.spaces_of(self.about["scenario"])
        return headline.outcomes(self.daily, self.about["city"]["population"], spaces)

    @property
    def variants(self) -> pd.DataFrame:
        """A row for each `run`, `day` and `variant`, with its `new_infections`."""
        names = {
            variant_column(name): name for name in headline.variants_of(self.about["scenario"])
        }
        names = names or {"new_infections": ORIGINAL}
        wide = self.daily.set_index(["run", "day", "date"])[list(names)].rename(columns=names)
        return wide.rename_axis(columns="variant").stack().rename("new_infections").reset_index()

    @property
    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds: `headline` figures, as means over the runs, and `about`."""
        figures = headline.means(self.outcomes, self.daily["date"].iloc[0])
        first_policy = min((p["first_day"] for p in self.about["policy_periods"]), default=math.inf)
        early = growth.early_growth(self.daily, self.about["city"]["population"], first_policy)
        if headline.is_too_small_for_growth(self.about):
            early = None
        figures |= early._asdict() if early else dict.fromkeys(growth.Growth._fields)
        return {"format": FORMAT_VERSION, "model": "city", "headline": figures, **self.about}

    @property
    def caveats(self) -> list[str]:
        """What a reader must know: that the rates are the defaults, or the city a replica."""
        scenario = self.about["scenario"]
        city = headline.caveats(self.about["city"], scenario["transmission"]["neighbourhood"])
        patients = self.daily.groupby("date")["hospitalised"].mean()
        peak = headline.broad_peak(patients, self.about["city"])
        return [*self._partial, *filter(None, [growth.default_rates_note(scenario), peak]), *city]

    def describe(self) -> str:
        """The main figures, in a few lines."""
        lines = [self._early_start, *self._partial, headline.describe(self.summary, self.outcomes)]
        return "\n".join(filter(None, lines))

    @property
    def _early_start(self) -> str:
        sizes = (self.about["city"][name] for name in ("population", "census_population"))
        return headline.early_start(self.about["scenario"], *sizes)

    @property
    def _partial(self) -> list[str]:
        """A sentence, if the run was stopped before its last day."""
        if not (stopped := self.about.get("partial")):
            return []
        return [
            f"These results are partial: the run was interrupted after day {stopped['days_done']} "
            f"of {stopped['days_planned']}."
        ]

    @property
    def plot(self) -> "Plots":
        """`results.plot()` draws an overview, and `results.plot.deaths()` and so on the rest."""
        from covidabm.viz.figures.plots import Plots

        return Plots(self)

    @classmethod
    def combine(cls, parts: Sequence[Self]) -> Self:
        """Runs of one scenario as one set of results, numbered in the order given."""
        _check_alike(parts)
        about: dict[str, Any] = parts[0].about | {"runs": [], "policy_periods": []}
        firsts = []
        for part in parts:
            firsts.append(first := len(about["runs"]))
            for name in ("runs", "policy_periods"):
                about[name] += [entry | {"run": entry["run"] + first} for entry in part.about[name]]
            if "partial" in part.about:
                about["partial"] = part.about["partial"]
        about["warnings"] = _shared_warnings(parts)
        stacked = {name: _stack_runs(parts, name, firsts) for name in _TABLES}
        return cls(**stacked, map=parts[0].map, about=about)

    def _packed(self, like: Self | None = None) -> Self:
        """The same in little memory, sharing the wards' shapes with another run of that city."""
        shapes = self.map["geometry"]
        if like is not None and np.array_equal(like.map["geometry"], shapes):
            shapes = like.map["geometry"]
        smaller = {"wards": PackedRuns.of(self.wards), "map": self.map.assign(geometry=shapes)}
        return replace(self, **smaller)

    def _ward_parts(self, *columns: str) -> Iterator[pd.DataFrame]:
        """`wards`, some whole runs at a time, with its labels and at least these columns."""
        if isinstance(table := vars(self)["wards"], PackedRuns):
            return table.parts([*_LABELS, *columns] if columns else None)
        return iter([table])

    def _ward_outcomes(self) -> pd.DataFrame:
        return headline.ward_outcomes(self._ward_parts(*headline.OUTCOMES_FROM))

    def save(self, folder: StrPath, overwrite: bool = False, report: bool = True) -> None:
        """Write the tables, `summary.json`, `scenario.toml` and, with `report`, the report."""
        with saving(folder, overwrite) as draft:
            for name in _TABLES:
                table = self._ward_parts() if name == "wards" else getattr(self, name)
                write_csv(table, draft / f"{name}.csv")
            if headline.variants_of(self.about["scenario"]):
                write_csv(self.variants, draft / "variants.csv")
            write_summary(draft, self.summary)
            texts = {
                "scenario.toml": scenario_text(self.about["scenario"]),
                "wards.geojson": self.to_geojson(),
            }
            for name, text in texts.items():
                (draft / name).write_text(text, encoding="utf-8")
            if report:
                from covidabm.viz.reports.city import write_report

                write_report(self, draft)

    def to_geojson(self) -> str:
        """The wards and their outcomes, as means over the runs, for GIS tools."""
        table = self.map.merge(self._ward_outcomes(), on="ward")
        table["area"] = table["ward"].map(headline.areas(self.map))
        whole = table.groupby("area")[["infected", "population"]].transform("sum")
        for name, rows in (("infected_share", table), ("area_infected_share", whole)):
            share = (rows["infected"] / rows["population"]).clip(upper=1)
            table[name] = share.astype(object).where(share.notna(), None)
        # RFC 7946: outlines run anticlockwise, holes clockwise, and none crosses the antimeridian.
        shapes = cut_at_antimeridian(table.pop("geometry").to_numpy())
        shapes = shapely.to_geojson(shapely.orient_polygons(shapes))
        features = [
            f'{{"type": "Feature", "properties": {json.dumps(row)}, "geometry": {shape}}}'
            for row, shape in zip(table.to_dict("records"), shapes, strict=True)
        ]
        return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"

    @classmethod
    def load(cls, folder: StrPath) -> Self:
        """Open results that `save` or `covidabm run` wrote."""
        folder = Path(folder)
        settle(folder)
        try:
            about = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
            if about.pop("format") > FORMAT_VERSION:
                raise InputError(f"{folder} was written by a newer covidabm. Upgrade to open it.")
            if (model := about.pop("model")) != "city":
                raise InputError(f"{folder} holds results of the '{model}' model, not of a city.")
            del about["headline"]
            text = ("ward_name", "age_band")
            tables = {name: read_own_csv(folder / f"{name}.csv", text) for name in _TABLES}
            results = cls(**tables, map=_read_map(folder / "wards.geojson"), about=about)
            _check_whole(results)
            for note in results._partial:
                warn(f"{folder}: {note}")
            return results
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError, ShapelyError) as error:
            reason = f"{error} is missing" if isinstance(error, KeyError) else str(error).strip()
            if isinstance(error, FileNotFoundError):
                reason = f"there is no {Path(error.filename).name}"
            raise InputError(
                f"{folder} does not hold whole covidabm results ({reason}). Give a folder that "
                "'covidabm run' wrote."
            ) from None


Results.wards = WholeWhenRead("wards")  # type: ignore[assignment, misc]


def early_starts(several: Iterable[Any]) -> list[str]:
    """The first of their warnings that a replica is weeks early, if any has one."""
    return [each._early_start for each in several if getattr(each, "_early_start", "")][:1]


def _check_alike(parts: Sequence[Results]) -> None:
    if not parts:
        raise InputError("There are no results to combine. Give at least one.")
    for number, part in enumerate(parts):
        ours, first = _without_seeds(part), _without_seeds(parts[0])
        if differ := [key for key in ours | first if ours.get(key) != first.get(key)]:
            raise InputError(
                f"Results 0 and {number} differ in {', '.join(differ)}, so they are not runs of "
                "one scenario. Combine only runs that differ in their random seeds."
            )


def _without_seeds(results: Results) -> dict[str, Any]:
    # Through JSON, as results that were loaded have been.
    scenario = json.loads(json.dumps(results.about["scenario"], default=str))
    free = ("seed", "city_seed", "runs", "cities", "name", "description")
    return {key: value for key, value in scenario.items() if key not in free}


def _shared_warnings(parts: Sequence[Results]) -> list[str]:
    """Each warning once. One that holds for only some of the runs says so."""
    seen = Counter(warning for part in parts for warning in dict.fromkeys(part.about["warnings"]))
    return [
        warning if times == len(parts) or warning.startswith(_SOME) else _SOME + warning
        for warning, times in seen.items()
    ]


def _check_whole(results: Results) -> None:
    """Refuse tables that were cut short or edited, from which wrong figures would follow."""
    about = results.about
    for key in ("scenario", "city", "runs", "policy_periods", "warnings", "versions"):
        if key not in about:
            raise ValueError(f"summary.json has no '{key}'")
    for part, kinds in _ENTRIES.items():
        for entry in [about[part]] if part == "city" else about[part]:
            for key, kind in kinds.items():
                if not (isinstance(entry, dict) and isinstance(entry.get(key), kind)):
                    raise ValueError(f"summary.json has no usable '{key}' in '{part}'")
    runs, days = len(about["runs"]), results.daily["day"].max() + 1
    if days not in (about["scenario"]["days"] + 1, 1):
        raise ValueError("daily.csv lacks some rows")
    stages = ("people", "infected", "symptomatic", "hospitalised", "critical", "dead")
    by_space = map(space_column, headline.spaces_of(about["scenario"]))
    by_variant = map(variant_column, headline.variants_of(about["scenario"]))
    expected = {
        "daily": (runs * days, (*COLUMNS[:-1], *by_space, *by_variant)),
        "wards": (runs * days * len(results.map), ("ward", *COLUMNS[:-1])),
        "ages": (runs * 9 * (1 + results.map["slum"].any()), stages),
        "reproduction": (runs * days, ("cases", "infected_by_them", "still_spreading")),
    }
    for name, (rows, columns) in expected.items():
        table = getattr(results, name)
        if len(table) != rows:
            raise ValueError(f"{name}.csv has {len(table):,} rows, not {rows:,}")
        for column in ("run", *columns):
            if column not in table or table[column].dtype.kind not in "iuf":
                raise ValueError(f"{name}.csv has no column of numbers '{column}'")
            if table[column].isna().any():
                raise ValueError(f"{name}.csv has blanks in '{column}'")


def _stack_runs(parts: Sequence[Results], name: str, firsts: list[int]) -> Any:
    if all(isinstance(vars(part)[name], PackedRuns) for part in parts):
        return PackedRuns.joined([vars(part)[name] for part in parts], firsts)
    tables = zip((getattr(part, name) for part in parts), firsts, strict=True)
    return stack_tables([table.assign(run=table["run"] + first) for table, first in tables])


def stack_tables(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """A policy's column is missing from a run in which it never acted: that is zero."""
    columns = list(dict.fromkeys(name for frame in frames for name in frame))
    if POSITIVITY in columns:  # With no tests it is blank.
        frames = [f if POSITIVITY in f else f.assign(**{POSITIVITY: np.nan}) for f in frames]
    return pd.concat([f.reindex(columns=columns, fill_value=0) for f in frames], ignore_index=True)


def _read_map(path: Path) -> pd.DataFrame:
    features = json.loads(path.read_text(encoding="utf-8"))["features"]
    table = pd.DataFrame([feature["properties"] for feature in features])
    labels = [name for name in ("own_number", "code") if name in table]
    table = table[["ward", "ward_name", "slum", *labels, "census_population", "population"]]
    shapes = np.array([shapely.geometry.shape(f["geometry"]) for f in features])
    return table.assign(geometry=unwrap(shapes))
