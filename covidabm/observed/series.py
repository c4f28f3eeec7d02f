"""Reading reported cases and deaths."""

from collections.abc import Mapping, Sequence

import pandas as pd

from covidabm.basics.errors import InputError, warn
from covidabm.files.output import StrPath
from covidabm.observed.headings import MAIN, RUNNING, SERIES
from covidabm.observed.reader import Reader
from covidabm.observed.request import Request, request_for


def read_observed(
    path: StrPath, *, place: str | None = None, columns: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """Read a published file of reports into a table with a row for every day.

    Parameters
    ----------
    path
        A table of daily or weekly reports, for one place or many, with its dates down a column
        or across the top.
    place
        A place's name or code, in a file of several. "Kent, Delaware" asks for two labels at
        once, "state=Washington" for one in a given column, and "all" adds the places up.
    columns
        Headings that cannot be worked out, as in ``{"date": "data", "deaths": "deceduti"}``. The
        keys are `date` (or `week` or `month`), `place` and the names of the result's columns:
        `deaths` is a running total, and `new_deaths` a count for a day or a week.

    Returns
    -------
    pandas.DataFrame
        `date`, then floats for the series that the file has: the running totals `cases`, `deaths`,
        `tests`, `doses`, `dose1`, `dose2` and `dose3`, each followed by its daily count, such as
        `new_cases`; and `hospital_occupied` and `icu_occupied`. Totals never fall. A series is NaN
        before its first report and after its last, and its first daily count is its first total.
        ``attrs["reading"]`` says which rows and columns were chosen, and
        ``attrs["interpolated"]`` lists each total's days that had no report.

    Raises
    ------
    InputError
        Where the file could mean two things, with the candidates and how to choose one.

    Warns
    -----
    CovidabmWarning
        For each repair or assumption. Weekly counts are spread over their days, and missing days
        are interpolated. When a total is revised down, the earlier totals above it are lowered.
    """
    return read_series(path, SERIES, place, columns)


def read_series(
    path: StrPath,
    also: Sequence[str] = (),
    place: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """`read_observed` for cases, deaths and `also`, so that no warning is about unused series."""
    return read_requested(path, also, request_for(str(path), place, columns))


def read_requested(path: StrPath, also: Sequence[str], request: Request) -> pd.DataFrame:
    named = {role.removeprefix("new_") for role in request.columns}
    reader = Reader(path, request)
    found = {}
    for name in (name for name in SERIES if name in {*MAIN, *also, *named}):
        if reports := reader.read(name) if name in {*MAIN, *named} else _try(reader, name, request):
            found[name] = reports
    dates = pd.DatetimeIndex(reader.dates.values)
    if request.until:
        if dates.min() > pd.Timestamp(request.until):
            raise request.error(f"it starts on {dates.min():%Y-%m-%d}, after {request.until}.")
        dates = dates[dates <= pd.Timestamp(request.until)]
    if not found:
        raise reader.passed_over or reader.sources.none_found()
    request.doubts += filter(None, (reader.sources.missed(n) for n in MAIN if n not in found))
    for doubt in dict.fromkeys(request.doubts):
        warn(f"{request.source}: {doubt}")
    table = _by_day(found, dates)
    table.attrs["reading"] = f"Read {request.source}: {'; '.join(dict.fromkeys(request.notes))}."
    return table


def _try(reader: Reader, name: str, request: Request) -> tuple[pd.Series, pd.DatetimeIndex] | None:
    """A fault in a series that nobody asked for does not stop the others being read."""
    notes, doubts = len(request.notes), len(request.doubts)
    try:
        return reader.read(name)
    except InputError as error:
        del request.notes[notes:], request.doubts[doubts:]
        reason = str(error).removeprefix(request.source).lstrip(":, ")
        request.doubts.append(f"{name} were left out, because {reason}")
        return None


def _by_day(
    found: dict[str, tuple[pd.Series, pd.DatetimeIndex]], dates: pd.DatetimeIndex
) -> pd.DataFrame:
    ends = [dates.min(), dates.max(), *(day for s, _ in found.values() for day in s.index[[0, -1]])]
    days = pd.date_range(min(ends), max(ends), unit="ns")
    table, interpolated = pd.DataFrame({"date": days}), {}
    for name, (values, reported) in found.items():
        daily = values.reindex(days)
        table[name] = daily.to_numpy()
        if name in RUNNING:
            table[f"new_{name}"] = (daily - daily.shift().fillna(0)).to_numpy()
            interpolated[name] = tuple(values.index.difference(reported).strftime("%Y-%m-%d"))
    table.attrs["interpolated"] = interpolated
    return table
