"""Whatever the file, the right table or one clear error."""

import datetime as dt
from itertools import accumulate

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from covidabm.basics.errors import InputError

seeded = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=120,
    suppress_health_check=list(HealthCheck),
)
PLACES = ("Alder", "São Birch", "Elm, North")


@seeded
@given(
    counts=st.lists(st.tuples(*[st.integers(0, 5000)] * 3), min_size=3, max_size=16),
    first=st.dates(dt.date(2019, 12, 1), dt.date(2027, 1, 1)),
    step=st.sampled_from([1, 7]),
    heading=st.sampled_from(["cumDeaths", "Total deaths", "NEW_DEATHS", "deaths_new"]),
    shape=st.sampled_from(["long", "dates across", "places across", "indicator"]),
    date_format=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d %b %Y", "%G-W%V"]),
    delimiter=st.sampled_from(",;\t"),
    place=st.sampled_from(PLACES),
    order=st.randoms(use_true_random=False),
)
def test_any_layout_gives_the_totals_that_were_written(
    read_text, counts, first, step, heading, shape, date_format, delimiter, place, order
):
    if "W" in date_format:
        first, step = first + dt.timedelta(6 - first.weekday()), 7
    days = pd.date_range(first, periods=len(counts), freq=f"{step}D")
    table = pd.DataFrame(counts, pd.Index(days.strftime(date_format), name="Date"), PLACES)
    table = table if "new" in heading.lower() else table.cumsum()
    table = table.iloc[order.sample(range(len(table)), len(table))]
    long = table.reset_index().melt("Date", var_name="Region")
    written = {
        "long": long.rename(columns={"value": heading}),
        "dates across": table.T.rename_axis("Region").reset_index(),
        "places across": table.reset_index(),
        "indicator": long.assign(measure=heading),
    }[shape].to_csv(sep=delimiter, index=False, lineterminator="\n")
    try:
        found = read_text(written, f"{heading}.csv", place=place)
    except InputError as error:
        assert "ambiguous" in str(error) and "/" in date_format and days.day.max() <= 12
    else:
        expected = accumulate(row[PLACES.index(place)] for row in counts)
        assert found.set_index("date")["deaths"][days].tolist() == list(expected)


HEADINGS = (
    "date Date week year month day cases deaths new_deaths tests icu_occupied state sex value"
)
DATES = "2020-04-13 2020-04-14 2020-04-21 4/5/20 2020-W15 2020-04 2020"
CELLS = f"{DATES} 0 1 7 40 -3 1.5 1e15 NA Total A B"
cell = st.sampled_from(["", "cases", "all", *CELLS.split()])


@settings(seeded, max_examples=400)
@given(
    header=st.lists(st.sampled_from(HEADINGS.split()) | cell, min_size=1, max_size=4),
    rows=st.lists(st.lists(cell, min_size=4, max_size=4), max_size=6),
    dated=st.booleans(),
    place=st.sampled_from([None, None, "A", "all", "A, B", "state=", "value", ","]),
    columns=st.dictionaries(
        st.sampled_from(["date", "place", "deaths", "new_cases"]),
        st.sampled_from(["value", "state", "date", "A"]),
        max_size=1,
    ),
)
def test_any_cells_give_a_sound_table_or_one_error(read_text, header, rows, dated, place, columns):
    rows = [header, *(row[: len(header)] for row in rows)]
    if dated:
        rows = [[f"2020-04-{k + 13}" if k else "date", *row] for k, row in enumerate(rows)]
    try:
        table = read_text(
            "\n".join(map(",".join, rows)), "deaths.csv", place=place, columns=columns
        )
    except InputError as error:
        assert "deaths.csv" in str(error) and "\n" not in str(error)
    else:
        assert (table["date"].diff().dropna() == pd.Timedelta(days=1)).all()
        numbers = table.drop(columns="date")
        assert numbers.notna().any().all() and not (numbers < 0).any(axis=None)
        for name in {"cases", "deaths", "tests"} & set(table):
            np.testing.assert_allclose(table[f"new_{name}"].cumsum(), table[name])
