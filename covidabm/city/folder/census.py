"""Reading a census table of ages, sizes or distances into bins and their weights."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from covidabm.basics.errors import InputError
from covidabm.city.bins import is_bin
from covidabm.city.folder.choices import CensusChoices
from covidabm.city.folder.fields import Fields, read_fields
from covidabm.city.folder.findings import Findings, Question
from covidabm.city.folder.headings import is_counter, says_label
from covidabm.city.folder.overlaps import each_value_once
from covidabm.files.tables import Column, Number, Problems
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.table import fold

_WEIGHT = Number("count", minimum=0, blank=True)
_BINS = re.compile(r"age(?!nc)|.*(agegroup|ageband|size|distance|km|bin|mile)")
_PEOPLE = ("population", "persons", "people", "total persons", "tot p", "workers", "employees")
_COUNTS = Column(
    "count",
    (
        *("households", "number of households", "schools", "workplaces", "establishments"),
        *(*_PEOPLE, "total", "count", "number", "share", "percent", "percentage", "weight"),
    ),
)
_ROLES = (
    Column("bins", ("age", "age group", "size", "household size", "distance")),
    Column("slum", ("slums",)),
    Column("non slum", ("non slums",)),
    _COUNTS,
)
_WHOLE = re.compile(r"all.*|.*total.*|both.*|persons")
UNKNOWN = re.compile(r".*(notstated|unknown|notknown|unspecified|ns$)|(mean|median|average).*")
_LENGTHS = re.compile(r"(?<![a-z])(kms?|miles?|(kilo)?met(er|re)s?)(?![a-z])", re.IGNORECASE)
_TIMES = re.compile(
    r"(?<![a-z])(minut\w*|mins|hours?|hrs?|duration|(?<!full.)(?<!part.)times?)(?![a-z])|"
    r"[\d(_] ?min\b|travel.?time",
    re.IGNORECASE,
)
_ADDS_UP = re.compile(r"sex|gender|ward.*")


class Binned(NamedTuple):
    bins: list[str]
    weights: np.ndarray
    heading: str = ""
    """What the table calls its bins."""
    of_people: bool = False
    """Whether it counts the people in groups of each size, and not the groups."""
    captions: str = ""


def read_census(
    path: Path, section: str, choices: CensusChoices, found: Findings
) -> dict[str, Binned]:
    """The table under its section's name and, if it has a column for slums, that under theirs."""
    fields = read_fields(path, section, choices, _ROLES, found)
    fields.note_totals(found)
    if section == "commute_distances":
        _refuse_times(fields)
    across = [place for place, heading in enumerate(fields.header) if _is_bin(heading, section)]
    if len(across) > 2 and not choices.bins:
        return {section: _without_overlaps(_read_across(fields, across, found), fields, found)}
    place = _bin_column(fields)
    fields = _one_of_each(_only_bins(fields, place, found), place, found)
    columns = {section: fields.known("non slum"), f"slum_{section}": fields.known("slum")}
    if choices.count or not all(columns.values()):
        columns = {section: _count_columns(fields, place, found)}
    bins, tables = fields.texts(place), {}
    order = {label: k for k, label in enumerate(dict.fromkeys(bins))}
    for name, places in columns.items():
        weights = np.bincount([order[label] for label in bins], sum(_weights(fields, places)))
        of_people = fold(fields.header[places[0]]) in map(fold, _PEOPLE)
        binned = Binned(list(order), weights, fields.full_heading(place), of_people)
        tables[name] = _without_overlaps(
            binned._replace(captions=" ".join(fields.captions)), fields, found
        )
    return tables


def _refuse_times(fields: Fields) -> None:
    places = range(len(fields.header))
    cells = {p: [fields.full_heading(p), *map(str, fields.some(p))] for p in places}
    of_bins = [text for p in places if not fields.is_numeric(p) for text in cells[p]]
    if (chosen := fields.chosen("bins")) is not None:
        of_bins = cells[chosen]
    for texts in (of_bins, [cells[p][0] for p in places], fields.captions):
        if any(map(_LENGTHS.search, texts)):
            return
        if said := next(filter(_TIMES.search, texts), None):
            raise InputError(
                f"{fields.sheet.source} gives travel times, not distances: it says {quoted(said)}. "
                "Give bins in km, from the city's usual speed of travel, or remove the file."
            )


def _without_overlaps(binned: Binned, fields: Fields, found: Findings) -> Binned:
    counts = dict(zip(binned.bins, binned.weights, strict=True))
    if fields.section == "commute_distances" or len(counts) < len(binned.bins):
        return binned
    if not (run := each_value_once(counts)) or len(run) == len(counts):
        return binned
    left = listed(quoted(label) for label in counts if label not in run)
    found.note(f"Left out of {fields.path.name}, as they overlap other bins: {left}.")
    return binned._replace(bins=run, weights=np.array([counts[label] for label in run]))


def _is_bin(label: str, section: str) -> bool:
    if section == "commute_distances":
        return parse_distances(label) is not None
    # A heading such as 2011 is a year, and P_06 is no age.
    return is_bin(label) and not re.fullmatch(r"(19|20)\d\d", label)


def parse_distances(label: str) -> tuple[float, float] | None:
    """The ends of a bin such as 0.5-2 km or 50+, which ends at infinity."""
    text = re.sub(r"\s|kms?|(kilo)?met(er|re)s?|miles?", "", label.casefold()).replace(",", ".")
    number = r"(\d{1,5}(?:\.\d{1,9})?)"
    if text == "notravel":
        return 0, 0
    if found := re.fullmatch(rf"{number}(?:[-–—]|to(?:lessthan|under)?){number}", text):
        return (float(found[1]), float(found[2])) if float(found[1]) < float(found[2]) else None
    if found := re.fullmatch(rf"(?:<|under|below|lessthan|upto){number}", text):
        return 0, float(found[1])
    above = rf"(?:>|over|above|morethan){number}|{number}(?:\+|(?:and|or|&)(?:over|above|more))"
    if found := re.fullmatch(above, text):
        return float(found[1] or found[2]), np.inf
    return None


def _weights(fields: Fields, places: list[int]) -> list[np.ndarray]:
    problems: list[str] = []
    weights = [np.nan_to_num(fields.numbers(place, _WEIGHT, problems)) for place in places]
    for place in places:
        cells = enumerate(fields.cells(place))
        # Censuses write a dash for none.
        if gaps := [k for k, x in cells if _WEIGHT.is_blank(x) and (fold(x) or not x)]:
            column = quoted(fields.header[place])
            problems.append(f"{fields.where(gaps)}, column {column}: there is no count. Give one.")
    if problems:
        raise Problems(problems)
    return weights


def _read_across(fields: Fields, places: list[int], found: Findings) -> Binned:
    """A column for each bin, and a row for the city or for each of its wards."""
    cells = np.column_stack(_weights(fields, places))
    totals = cells.sum(axis=1)
    others = [place for place in range(len(fields.header)) if place not in places]
    # A row larger than all the others together may be a whole country's.
    if (
        len(totals) > 1
        and totals.max() > 0.501 * totals.sum()
        and others
        and not fields.choices.sum
    ):
        raise _which_rows(fields, sorted(others, key=fields.is_numeric)[:1])
    if len(totals) > 1:
        found.note(
            f"For {_words(fields)}, the {len(totals):,} rows of {fields.path.name} were summed."
        )
    return Binned(
        [fields.header[place] for place in places],
        cells.sum(axis=0),
        captions=" ".join(fields.captions),
    )


def _words(fields: Fields) -> str:
    return fields.section.replace("_", " ")


def _bin_column(fields: Fields) -> int:
    if (place := fields.chosen("bins")) is not None:
        return place
    places = range(len(fields.header))
    binned = [
        place
        for place in places
        if 2 * sum(_is_bin(text, fields.section) for text in fields.texts(place)) > len(fields.rows)
    ]
    for likely in (
        [place for place in binned if place in fields.known("bins")],
        [place for place in binned if _BINS.match(fold(fields.header[place]))],
        [place for place in binned if not fields.is_numeric(place)],
    ):
        if len(likely) == 1:
            return likely[0]
    if not binned:
        raise InputError(
            f"{fields.sheet.source} has no column of bins such as 0-4 and 80+, only "
            f"{fields.samples()}. A spreadsheet may have turned them into dates."
        )
    raise fields.question("it is not clear which column holds the bins", "bins", binned)


def _only_bins(fields: Fields, place: int, found: Findings) -> Fields:
    texts = fields.texts(place)
    others = {text: k for k, text in enumerate(texts) if not _is_bin(text, fields.section)}
    for text, k in others.items():
        if text and not (_WHOLE.fullmatch(fold(text)) or UNKNOWN.fullmatch(fold(text))):
            raise InputError(
                f"{fields.where([k])}: {quoted(text)} is not a bin. Write bins like 5-9 and 80+."
            )
    if others:
        found.note(f"Left out of {fields.path.name}, as no bins: {listed(map(quoted, others))}.")
    if not (rows := [k for k, text in enumerate(texts) if text not in others]):
        raise InputError(f"{fields.sheet.source}: {quoted(fields.header[place])} holds no bins.")
    return fields.take(rows)


def _one_of_each(fields: Fields, place: int, found: Findings) -> Fields:
    """Rows that can be added up: a table may give each bin for several places, years or sexes."""
    bins = fields.texts(place)
    if len(set(bins)) == len(bins) or fields.choices.sum:
        return fields
    repeats = len(bins) / len(set(bins))
    varying = [
        other
        for other in range(len(fields.header))
        if other != place
        and other not in fields.known("count")
        and 1 < len(set(fields.texts(other))) <= 1.5 * repeats
    ]
    for other in varying:
        whole = [k for k, text in enumerate(fields.texts(other)) if _WHOLE.fullmatch(fold(text))]
        if 0 < len(whole) < len(bins):
            found.note(f"In {fields.title(other)}, only the totals were read.")
            return _one_of_each(fields.take(whole), place, found)
    if not varying:
        raise InputError(f"{fields.sheet.source} gives a bin more than once. Keep one.")
    if rivals := [k for k in varying if not _ADDS_UP.fullmatch(fold(fields.header[k]))]:
        raise _which_rows(fields, sorted(rivals, key=fields.is_numeric))
    found.note(f"For {_words(fields)}, the rows of each bin of {fields.path.name} were summed.")
    return fields


def _which_rows(fields: Fields, places: list[int]) -> Question:
    keep = {**fields.choices.keep, fields.name(places[0]): fields.texts(places[0])[0]}
    return Question(
        f"{fields.sheet.source} gives {_words(fields)} for several of {fields.samples(places)}. "
        "Say which to keep, or give sum = true to add them.",
        **{fields.section: {"keep": keep}},
    )


def _count_columns(fields: Fields, bins: int, found: Findings) -> list[int]:
    if (place := fields.chosen("count")) is not None:
        return [place]
    numeric = [p for p in range(len(fields.header)) if p != bins and fields.is_numeric(p)]
    if len(known := [place for place in fields.known("count") if place in numeric]) == 1:
        return known
    places = known or [
        p for p in numeric if not says_label(fields, p) and not is_counter(fields, p)
    ]
    sexes = {fold(fields.header[place]).rstrip("s") for place in places}
    if len(places) == 1 or (len(places) == 2 and sexes in ({"male", "female"}, {"men", "women"})):
        columns = " and ".join(quoted(fields.header[place]) for place in places)
        found.note(f"For {_words(fields)}, {fields.path.name} was counted by {columns}.")
        return places
    if not numeric:
        raise InputError(f"{fields.sheet.source} has no column of counts. Add one.")
    raise fields.question(
        "it is not clear which column holds the counts", "count", places or numeric
    )
