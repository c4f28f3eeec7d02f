"""Checking a match by numbers against the wards' names, whatever their headings."""

from collections import Counter

from covidabm.city.folder.findings import Findings, Question
from covidabm.city.folder.wards.agreement import bare_name
from covidabm.city.folder.wards.side import Side
from covidabm.files.tables.problems import listed, quoted

_SLIPS = 0.2
"""Up to this share of the names may be misplaced before the numbers are in doubt."""


def check_names(shapes: Side, rows: Side, found: Findings) -> None:
    """Ask if the names that both files hold lie in other wards than the match gives them."""
    matched = set(shapes.keys) & set(rows.keys) - {""}
    drawn = _names(shapes, matched)
    options = [
        (ours.keys() & theirs.keys(), here, there, ours, theirs)
        for there, theirs in _names(rows, matched).items()
        for here, ours in drawn.items()
    ]
    if not options:
        return
    shared, here, there, ours, theirs = max(
        options,
        key=lambda x: (len(x[0]), sum(shapes.keys[x[3][n]] == rows.keys[x[4][n]] for n in x[0])),
    )
    wrong = sorted(
        ours[name] for name in shared if shapes.keys[ours[name]] != rows.keys[theirs[name]]
    )
    if not wrong or len(shared) < max(2, len(matched) / 10):
        return
    texts = shapes.fields.texts(here)
    doubt = (
        f"by the columns {shapes.fields.title(here)} and {rows.fields.title(there)}, the names "
        f"{listed(quoted(texts[k]) for k in wrong)} belong to other wards"
    )
    settled = all(side.fields.chosen("ward") is not None for side in (shapes, rows))
    if settled or len(wrong) <= max(1, _SLIPS * len(shared)):
        found.note(f"Names did not decide which shape is which row, though {doubt}.")
        return
    raise Question(
        f"{shapes.fields.path} and {rows.fields.path.name} number their wards differently: "
        f"{doubt}. Say which columns to match: those of names, or those of numbers.",
        map={"ward": shapes.fields.name(here)},
        table={"ward": rows.fields.name(there)},
    )


def _names(side: Side, matched: set[str]) -> dict[int, dict[str, int]]:
    """For each column of words that tells wards apart, the row of each name that only one has."""
    fields = side.fields
    used = [k for k, key in enumerate(side.keys) if key in matched]
    columns = {}
    for place in range(len(fields.header)):
        if not fields.is_numeric(place):
            texts = fields.texts(place)
            bare = {text: bare_name(text) for text in {texts[k] for k in used}}
            owners = {(bare[texts[k]], side.keys[k]): k for k in used}
            wards = Counter(name for name, _ in owners)
            own = {name: k for (name, _), k in owners.items() if name and wards[name] == 1}
            if 2 * len(own) > len(matched):
                columns[place] = own
    return columns
