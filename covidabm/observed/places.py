"""Keeping the rows of the place that was asked for."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError, nearest
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.table import fold
from covidabm.observed import headings
from covidabm.observed.grid import VALUE, Grid, sample
from covidabm.observed.periods import looks_dated
from covidabm.observed.request import Request, matching, place_flag

EVERYWHERE = "all"
EVERY_ROW = "all rows"
"""Adds the rows up as they stand, with none taken for a copy or a sum of others."""
_MOST_PARTS = 8


def keep_place(grid: Grid, request: Request) -> str:
    """Narrow the grid to `request.place`. Returns `EVERYWHERE` or `EVERY_ROW`, if it says so."""
    whole = grid.cells
    kept = np.ones(len(whole), dtype=bool)
    chosen = request.heading_for("place", grid.labels)
    labels = [h for h in grid.labels if not any(map(looks_dated, sample(whole[h])[:3]))]
    parts = _parts(request.place, whole, labels)
    adding, named = "", {}
    widest = not {EVERYWHERE, fold(EVERY_ROW)}.isdisjoint(map(fold, parts))
    for position, part in enumerate(parts):
        heading, _, value = (text.strip() for text in part.partition("="))
        if columns := matching(heading, whole.columns) if "=" in part else []:
            found = _rows_by_column(whole, columns, value, kept)
        else:
            value, columns = part, [chosen] if chosen and not position else labels
            found = _rows_by_column(whole, columns, value, kept)
        if found:
            heading = _one_column(found, whole, value, request, widest)
            kept, named[heading] = found[heading], value
            request.notes.append(
                f"rows where {quoted(heading)} is {quoted(whole[heading][kept].iloc[0])}"
            )
        elif fold(part) == fold(EVERY_ROW):
            adding = EVERY_ROW
        elif fold(part) == EVERYWHERE:
            adding = adding or EVERYWHERE
        elif not _keep_column(grid, part, request):
            raise _unknown(value, whole[kept], columns, grid, request)
    if request.place:
        grid.within = {h for h in labels if _only_here(whole[h], kept)}
    for heading, value in named.items() if not adding else ():
        _refuse_namesakes(whole[labels], kept, heading, value, request)
    grid.cells = grid.cells[kept]
    return adding


def adding_flag(request: Request) -> str:
    """The flag that adds up every row of the place that was asked for."""
    pieces = (piece for piece in request.place.split(",") if fold(piece) != EVERYWHERE)
    return place_flag(",".join(pieces).strip(), EVERY_ROW)


def _refuse_namesakes(
    labels: pd.DataFrame, kept: np.ndarray, heading: str, value: str, request: Request
) -> None:
    """One name in two states, or with two codes, is two places."""
    if heading not in labels or headings.says(heading, headings.GROUP) or not value:
        return
    several = {
        other: names
        for other in labels
        if len(names := [name for name in labels[other][kept].unique() if name]) > 1
    }
    places = [other for other in several if headings.says(other, headings.PLACE)]
    places = [other for other in places if not headings.says(other, headings.CODE)]
    telling = [other for other in places if _is_above(labels, kept, other, heading)]
    for code in (h for h in several if headings.says(h, headings.CODE) and not places):
        codes = labels[code][~kept].groupby(labels[heading][~kept], observed=True).nunique()
        if 2 * (codes == 1).sum() > len(codes) and labels[code][kept].duplicated().any():
            telling.append(code)
    if telling:
        names = several[telling[0]]
        raise request.error(
            f"several places are called {quoted(value)}, with the {quoted(telling[0])} "
            f"{listed(map(quoted, names), 8)}. Choose one as in "
            f"{place_flag(request.place, names[0])}, or add them up with "
            f"{place_flag(request.place, EVERYWHERE)}."
        )


def _is_above(labels: pd.DataFrame, kept: np.ndarray, outer: str, inner: str) -> bool:
    """Whether one column has larger places than another: by their headings, or else their rows."""
    wide, narrow = headings.breadth(outer), headings.breadth(inner)
    if wide and narrow and wide != narrow:
        return wide > narrow
    here, elsewhere = (set(labels[outer][rows].unique()) - {""} for rows in (kept, ~kept))
    fewer = labels[outer].nunique() < labels[inner].nunique()
    return fewer and 2 * len(here & elsewhere) >= len(here)


def _parts(place: str, cells: pd.DataFrame, labels: list[str]) -> list[str]:
    """ "Kent, Delaware" is two labels, but "Korea, South" is one."""
    if "," not in place:
        return [place] if place else []
    known = {fold(value) for heading in labels for value in cells[heading].cat.categories}
    known.update(map(fold, cells.columns))
    pieces, parts = place.split(",", _MOST_PARTS), []
    while pieces:
        runs = [",".join(pieces[:end]) for end in range(len(pieces), 0, -1)]
        run = next((r for r in runs if fold(r.split("=", 1)[-1]) in known), pieces[0])
        parts.append(run.strip())
        pieces = pieces[len(runs) - runs.index(run) :]
    return parts


def _rows_by_column(
    cells: pd.DataFrame, columns: Iterable[str], value: str, among: np.ndarray
) -> dict[str, np.ndarray]:
    found = {}
    for heading in columns:
        texts = [text for text in cells[heading].unique() if isinstance(text, str)]
        spellings = [text for text in texts if _key(text) == _key(value)]
        if (rows := cells[heading].isin(spellings).to_numpy() & among).any():
            found[heading] = rows
    return found


def _key(text: str) -> str:
    folded = fold(text) or text
    return folded.lstrip("0") or "0" if folded.isdecimal() else folded


def _one_column(
    found: dict[str, np.ndarray], cells: pd.DataFrame, value: str, request: Request, widest: bool
) -> str:
    """Of the columns that have this label, the one that is meant."""
    narrowest, *others = sorted(found, key=lambda heading: found[heading].sum())
    rivals = [heading for heading in others if (found[heading] != found[narrowest]).any()]
    if all(_repeats(cells[narrowest], cells[heading]) for heading in rivals):
        if rivals and widest:
            return rivals[-1]
        if rivals:
            request.doubts.append(
                f"{quoted(value)} was read from its own rows, without the others whose "
                f"{quoted(rivals[0])} it is. Add those with "
                f"{place_flag(request.place, EVERYWHERE)}."
            )
        return narrowest
    choices = [narrowest, *rivals]
    flags = (
        place_flag(request.place.replace(value, f"{heading}={value}", 1)) for heading in choices
    )
    raise request.error(
        f"{quoted(value)} is in the columns {listed(map(quoted, choices))}, on different rows. "
        f"Choose with {' or '.join(flags)}."
    )


def _repeats(inner: pd.Series, outer: pd.Series) -> bool:
    """Whether it is this file's habit to give a whole place its own name in the inner column."""
    pairs = pd.DataFrame({"inner": inner, "outer": outer}).drop_duplicates().astype(object)
    alone = pairs[~pairs["outer"].duplicated(keep=False)]
    return 2 * (alone["inner"] == alone["outer"]).sum() > max(len(alone), 2)


def _only_here(labels: pd.Series, kept: np.ndarray) -> bool:
    """Whether these labels lie within the kept rows, as a state's districts do, not above them."""
    here, elsewhere = set(labels[kept].unique()), set(labels[~kept].unique())
    return 3 * len(here - elsewhere) >= len(here)


def _keep_column(grid: Grid, place: str, request: Request) -> bool:
    """In a table with a column for each place, keep that of this one."""
    counted = [h for h in grid.cells if h not in grid.labels and not headings.meaning(h)]
    if grid.across or grid.value_name or len(found := matching(place, counted)) != 1:
        return False
    dating = headings.DATE | headings.YEAR
    dates = [h for h in counted if headings.says(h, dating) or h == request.columns.get("date")]
    kept = [h for h in grid.cells if h in (*grid.labels, *dates) and h not in (VALUE, found[0])]
    grid.cells = grid.cells[kept].assign(**{VALUE: grid.cells[found[0]]})
    grid.value_name = found[0]
    request.notes.append(f"the column {quoted(found[0])}")
    return True


def _unknown(
    value: str, cells: pd.DataFrame, columns: list[str], grid: Grid, request: Request
) -> InputError:
    names = [str(name) for heading in columns for name in cells[heading].unique() if name]
    tops = [h for h in cells if h not in (*grid.labels, *grid.across) and not headings.meaning(h)]
    close = [name for name in dict.fromkeys(names) if len(value) > 3 and fold(value) in fold(name)]
    if match := nearest(value, (names + tops)[:20_000], 0.75):
        close = list(dict.fromkeys([match, *close]))
    if close:
        advice = f"Did you mean {' or '.join(map(place_flag, close[:4]))}?"
    elif heading := naming_column(cells, columns):
        advice = f"Its {quoted(heading)} has {listed(map(quoted, cells[heading].unique()), 12)}."
    else:
        advice = (
            "No column names places. Leave out --place, or name one as in --column place=HEADING. "
            f"Its header is {listed(map(quoted, cells), 12)}."
        )
    return request.error(f"there is no place {quoted(value)}. {advice}")


def naming_column(cells: pd.DataFrame, columns: list[str]) -> str | None:
    """The column that a person would look in for a place's name."""

    def merit(heading: str) -> tuple[bool, bool, int]:
        names = [str(name) for name in cells[heading].unique()]
        spelt = 2 * sum(
            len(name) > 3 and not name.isupper() and name[0].isalpha() for name in names
        ) > len(names)
        return headings.says(heading, headings.PLACE), spelt, len(names)

    return max(columns, key=merit, default=None)
