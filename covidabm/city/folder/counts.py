"""Which columns count all of a ward's people, or its workers, and in what unit."""

import re
from dataclasses import replace

import numpy as np

from covidabm.basics.errors import InputError
from covidabm.city.folder.fields import Fields, words_of
from covidabm.city.folder.findings import Findings
from covidabm.city.folder.headings import MEASURE, PEOPLE, POPULATION, is_counter, says_label
from covidabm.city.folder.units import unit_of_heading, without_unit
from covidabm.files.tables.cells import Cell, as_text
from covidabm.files.tables.problems import quoted
from covidabm.files.tables.table import fold

_SHARE = {"percent", "percentage", "pct", "pc", "perc", "share", "proportion", "fraction"}
_PART = re.compile(
    r".*(dens|dicht|male|women|child|slum|percent|propor|growth|change|work|employ|literat|house|"
    r"caste|tribe|born|migra|urban|rural|elder|senior|adult|youth|vot|error|area|hindu|muslim|"
    r"christ|black|white|asian|hisp|latin|minor|povert|rank|disab|foreign|homeless|student|infant|"
    r"increase|sqkm|km2|hectare|rates?$|ratios?$).*|m|f|men|boys|girls|sc|st|obc|bpl|poor|age[ds]?|"
    r"under|over|above|below|plus|old|older|yrs|day|daytime|per|pct|pc|perc|share|fraction|hh|moe|"
    r"km|sq|ha|acres?|mi|miles?|mi2|m2|sqmi|(pop)?den|(sc|st|m|f)pop|pop(sc|st|m|f)"
)
_NEUTRAL = re.compile(
    r"tot|total|all|both|sexes|p|no|number|count|of|in|the|as|on|at|ward|census|est|estimated?|mid|"
    r"year|usual|pop|population|persons?|people|residents?|inhabitants|figures"
)
_DATE = re.compile(
    r"(\d\d?[ ./-]\d\d?[ ./-]|\d\d?\w{0,2} [a-z]{3,9},? |[a-z]{3,9} \d\d?,? )?(?<!\d)(19|20)\d\d"
    r"([/-]\d\d?){0,2}(?!\d)"
)
_HARMLESS = re.compile(r"\b(incl|excl).*|as per|all ages|males?\W+(and )?females?|[\[(]\d[\])]")
# POP10 and POP100 are the US census's, and a GIS adds 1 or 2 to a heading that it has already.
_SUFFIX = re.compile(r"(?<=[a-z]) ?([12]|0[01]|1[0-3679]|2[0-4]|100)$")
_SEXES = (
    {"male", "males", "men", "m"},
    {"female", "females", "women", "f"},
    {"transgender", "other", "others"},
)
_WORKERS = {"employed", "workers", "worker"}


def _qualifiers(text: str) -> set[str]:
    """The words that may narrow a heading: "slum" in "Total slum population 2011 ('000)"."""
    text = _SUFFIX.sub("", _DATE.sub(" ", _HARMLESS.sub(" ", without_unit(text))).strip())
    return {word for word in words_of(text) if not _NEUTRAL.fullmatch(word)}


def _own_qualifiers(fields: Fields, place: int) -> set[str]:
    return {word for text in fields.stacked[place] for word in _qualifiers(text)}


def _narrowing(words: set[str]) -> set[str]:
    """The words for a share, a density or a group. A number that is no date is an age."""
    return {word for word in words if _PART.fullmatch(word) or word.isdecimal()}


def is_share(fields: Fields, place: int) -> bool:
    signs = any(as_text(cell).endswith("%") for cell in fields.some(place))
    return signs or bool(fields.words(place) & _SHARE)


def stated_unit(fields: Fields, place: int, role: str) -> str | None:
    """The unit that city.toml gives a column, or else its heading."""
    chosen = getattr(fields.choices, f"{role}_unit", None)
    return chosen or unit_of_heading(fields.full_heading(place))


def _is_part(fields: Fields, place: int) -> bool:
    return is_share(fields, place) or bool(_narrowing(_own_qualifiers(fields, place)))


def population_columns(fields: Fields) -> list[int]:
    """The columns that may hold each ward's whole population."""
    if (chosen := fields.chosen("population")) is not None:
        return [chosen]
    if known := [place for place in fields.known("population") if not _is_part(fields, place)]:
        return known
    return [
        place
        for place, heading in enumerate(map(fields.full_heading, range(len(fields.header))))
        if (PEOPLE.match(fold(heading)) or "pop" in fields.words(place))
        and not (_is_part(fields, place) or _is_label(fields, place))
        and fields.is_numeric(place)
    ]


def _is_label(fields: Fields, place: int) -> bool:
    return says_label(fields, place) or is_counter(fields, place)


def population_column(fields: Fields, found: Findings) -> int:
    places = population_columns(fields)
    if len(places) > 1:
        raise fields.question("several columns could be the population", "population", places[::-1])
    if not places:
        raise _no_population(fields)
    if fields.chosen("population") is None:
        _check_is_everyone(fields, places[0])
        if places[0] not in fields.known("population"):
            found.note(f"Populations were read from the column {fields.title(places[0])}.")
    return places[0]


def _no_population(fields: Fields) -> InputError:
    if not (places := count_columns(fields)):
        return InputError(
            f"{fields.sheet.source} has no column of populations, only {fields.samples()}. Add "
            "one called 'population', with each ward's whole population."
        )
    if not _is_part(fields, places[0]):
        return fields.question(
            "it is not clear which column is the population", "population", places
        )
    return InputError(
        f"{fields.sheet.source} has no column of each ward's whole population: "
        f"{fields.samples(places)} seems to be a share, a density or one group. Use a table that "
        f'counts everyone. If this one does, put population = "{fields.name(places[0])}" under '
        f"[{fields.section}] in city.toml."
    )


def _check_is_everyone(fields: Fields, place: int) -> None:
    """Ask about a column that the title, or a larger total beside it, shows to be a part."""
    title = _title_of_a_part(fields)
    if not title and not _own_qualifiers(fields, place):
        return
    own, totals = _first_values(fields, place), _totals(fields)
    larger = [p for p in totals if np.nansum(_first_values(fields, p)) > np.nansum(own)]
    if larger or title:
        why = f"the title is {quoted(title)}" if title else "a total beside it is larger"
        doubt = f"{quoted(fields.name(place))} may not be the whole population, as {why}"
        raise fields.question(doubt, "population", [*larger, place])


def _title_of_a_part(fields: Fields) -> str | None:
    """Such as "Slum population by ward", unless the slums have a column of their own."""
    headed = {w[:4] for place in range(len(fields.header)) for w in fields.words(place)}
    for title in fields.titles:
        text = _HARMLESS.sub(" ", title[:500].casefold())
        about = re.findall(r"([^\W\d]*) ?population \(?(dens|aged|under|over|\d\d?\b[+-]|)", text)
        for before, after in about + re.findall(r"([^\W\d]+) population$()", text):
            words = _narrowing({before} - {"urban", "area"}) | ({after} - {""})
            if any(word[:4] not in headed for word in words):
                return title
    return None


def _totals(fields: Fields) -> list[int]:
    return [
        place
        for place in count_columns(fields)
        if not _own_qualifiers(fields, place) and not is_share(fields, place)
    ]


def _first_values(fields: Fields, place: int) -> np.ndarray:
    return fields.take(range(min(len(fields.rows), 200))).numbers(place, POPULATION, [])


def count_columns(fields: Fields) -> list[int]:
    """The columns of numbers that are no labels or sizes, the likeliest populations first."""
    ranks = {}
    for place, heading in enumerate(map(fold, fields.header)):
        if fields.is_numeric(place) and not _is_label(fields, place) and not MEASURE.match(heading):
            values = _first_values(fields, place)
            if not (fractions := bool((values % 1 > 0).any())) or PEOPLE.match(heading):
                year = int(heading) if re.fullmatch(r"(19|20)\d\d", heading) else 0
                ranks[place] = (_is_part(fields, place), fractions, -year, -np.nansum(values))
    return sorted(ranks, key=ranks.__getitem__)


def with_sexes_added(fields: Fields) -> Fields:
    """A table that counts only each sex gains a column of their sum."""
    if population_columns(fields) or _totals(fields):
        return fields
    counts = [place for place in range(len(fields.header)) if not is_share(fields, place)]
    words = {place: _own_qualifiers(fields, place) for place in counts if fields.is_numeric(place)}
    sexes = [[p for p in words if words[p] and words[p] <= sex] for sex in _SEXES]
    if [len(places) for places in sexes[:2]] != [1, 1]:
        return fields
    places = [place for places in sexes for place in places]
    unit = unit_of_heading(fields.full_heading(places[0]))

    def extended(rows: dict[int, list[Cell]]) -> dict[int, list[Cell]]:
        some, column = replace(fields, rows=rows), replace(POPULATION, count=not unit)
        parts = np.array([some.numbers(place, column, []) for place in places])
        sums = parts[0] + parts[1] + np.nansum(parts[2:], axis=0)
        cells: list[Cell] = ["" if np.isnan(x) else x for x in sums.tolist()]
        return {n: [*row, cell] for (n, row), cell in zip(rows.items(), cells, strict=True)}

    return replace(
        fields,
        header=[*fields.header, " + ".join(map(fields.name, places))],
        stacked=[*fields.stacked, ["population", unit or ""]],
        rows=extended(fields.rows),
        totals=fields.totals and extended(fields.totals),
    )


def employed_column(fields: Fields) -> int | None:
    """The column of workers. A count is preferred to a share."""
    if (chosen := fields.chosen("employed")) is not None:
        return chosen
    known, ranks = fields.known("employed"), {}
    for place in range(len(fields.header)):
        words = _own_qualifiers(fields, place) - _SHARE
        others = words - _WORKERS - {"work"}
        if place in known:
            fits = not _narrowing(others)
        else:
            named = words & _WORKERS or fold(fields.header[place]) == "totworkp"
            fits = bool(named) and not others and fields.is_numeric(place)
        if fits:
            ranks[place] = (is_share(fields, place), place not in known)
    places = [place for place in ranks if ranks[place] == min(ranks.values())]
    if len(places) > 1:
        raise fields.question("several columns could be 'employed'", "employed", places)
    return places[0] if places else None
