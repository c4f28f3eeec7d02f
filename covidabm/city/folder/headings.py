"""What a heading says about its column. Where values can decide, headings only break ties."""

import re

import numpy as np

from covidabm.basics.errors import InputError
from covidabm.city.folder.fields import Fields
from covidabm.city.folder.findings import Findings
from covidabm.files.tables import WARD_COLUMNS, Number, Text
from covidabm.files.tables.table import fold

POPULATION = Number(
    "population",
    (
        *("total population", "population total", "tot p", "pop total", "total pop", "tot pop"),
        *("pop", "persons", "total persons", "people", "residents", "totalpopul"),
    ),
    minimum=0,
    maximum=1e9,
    count=True,
    blank=True,
)
EMPLOYED = Number(
    "employed", ("workers", "total workers", "tot work p"), minimum=0, count=True, blank=True
)
SLUM = Number("slum", ("hd flag",), minimum=0, maximum=1, whole=True, blank=True)
POINTS_FILE = Number("points_file", ("ward index",), minimum=0, whole=True, blank=True)
LATITUDE = Number("latitude", ("lat", "centroid lat", "centre lat", "center lat", "y"))
LONGITUDE = Number(
    "longitude", ("lon", "long", "lng", "centroid lon", "centre lon", "center lon", "x")
)
SHAPE_NUMBER = "shape number"
ROLES = (
    *WARD_COLUMNS,
    *(POPULATION, EMPLOYED, SLUM, POINTS_FILE, LATITUDE, LONGITUDE),
    Text("parent", ("parent ward",)),
    Text("code", ("BMC ID",)),
    Text(SHAPE_NUMBER),
)

_COUNTER = re.compile(
    r"(objectid|[ofg]id|ogcfid|cartodbid|unnamed|field|rowid|featureid)\d*|"
    r"(s|sl|sr|serial|row)(no|num|number)?|index|wardindex|rank|x|"
)
_MEASURE = re.compile(
    r".*(shape?(le|ar)|perim|hectare|sqkm|km2|density|households|seats)|(no|num|number)(of|hh)"
)
_LABEL_WORDS = {"no", "nr", "num", "numbe", "number", "numbers", "id", "code", "cd", "ward", "key"}
_LABEL_ENDS = ("code", "cd", "geoid", "wardno", "number", "fips", "codigo", "kod", "nummer")
_NAME = re.compile(r".*(name|naam|namn|nome|nombre)|nom$|.*nm\d*$")
_PEOPLE = re.compile(
    r".*(popul|popol|pobla|person|resident|usualres|inhabit|habitant|abitant|einwohn|inwoner|"
    r"befolk|folkmangd|bevolk|penduduk|ludnosc|jansankhya|जनसंख्या|लोकसंख्या|人口|населен)|"
    r"(tot(al)?|ward)?pop|.*pop\d*$"
)
_PART_OR_RATE = re.compile(
    r".*(dens|dicht|male|women|child|slum|percent|propor|growth|change|rate|ratio|work|employ|"
    r"literat|house|caste|tribe|born|migra|urban|rural|elder|senior|adult|youth|vot|error|area|"
    r"hindu|muslim|christ|black|white|asian|hisp|latin|minor|povert|rank)"
)
_PART_WORDS = {
    *("m", "f", "men", "sc", "st", "obc", "age", "aged", "ages", "under", "over", "day", "daytime"),
    *("per", "percent", "pct", "pc", "share", "hh", "moe", "km", "sq"),
}
_UNITS = {"thousand": 1000, "000": 1000, "1000": 1000, "lakh": 100_000, "million": 1_000_000}


def is_counter(fields: Fields, place: int) -> bool:
    """Whether a column only counts its file's rows, as a GIS's OBJECTID or a table's S.No does."""
    heading = fold(fields.header[place])
    if heading == "id" and fields.section == "map":
        values = fields.texts(place)
        return any(values == [str(n - start) for n in fields.rows] for start in (0, 1))
    return bool(_COUNTER.fullmatch(heading)) and fields.is_numeric(place)


def is_measure(fields: Fields, place: int) -> bool:
    """Whether a column holds amounts, which cannot say which ward is which."""
    if place in (fields.chosen("ward"), fields.chosen("name")):
        return False
    if not fields.is_numeric(place):
        return place in fields.known("slum")
    roles = ("population", "employed", "slum", "latitude", "longitude")
    if any(place in fields.known(role) or place == fields.chosen(role) for role in roles):
        return True
    heading = fold(fields.header[place])
    fractions = any(re.fullmatch(r"-?\d*\.\d*[1-9]\d*", str(c)) for c in fields.some(place))
    return fractions or bool(_MEASURE.match(heading) or _PEOPLE.match(heading))


def says_label(fields: Fields, place: int) -> bool:
    """Whether a heading is that of a number or a code."""
    hinted = fields.words(place) & _LABEL_WORDS or fold(fields.header[place]).endswith(_LABEL_ENDS)
    others = (says_name, is_counter, is_measure)
    return bool(hinted) and not any(other(fields, place) for other in others)


def says_name(fields: Fields, place: int) -> bool:
    return bool(_NAME.match(fold(fields.header[place])))


def population_columns(fields: Fields) -> list[int]:
    """The columns that may hold each ward's whole population."""
    if (chosen := fields.chosen("population")) is not None:
        return [chosen]
    if known := fields.known("population"):
        return known
    likely = []
    for place, heading in enumerate(fields.header):
        text, words = (
            fold(heading + "".join(fields.subheader[place : place + 1])),
            fields.words(place),
        )
        # A number that is no year is an age, as in POP_0_6.
        ages = any(word.isdecimal() and len(word) < 3 for word in words) and len(words) > 2
        whole = not (_PART_OR_RATE.match(text) or words & _PART_WORDS or ages)
        if (_PEOPLE.match(text) or "pop" in words) and whole and fields.is_numeric(place):
            likely.append(place)
    return likely


def population_column(fields: Fields, found: Findings) -> int:
    places = population_columns(fields)
    if len(places) == 1:
        if fields.chosen("population") is None and not fields.known("population"):
            found.note(f"Populations were read from the column {fields.title(places[0])}.")
        return places[0]
    if places:
        raise fields.question("several columns could be the population", "population", places[::-1])
    if not (places := count_columns(fields)):
        raise InputError(
            f"{fields.sheet.source} has no column of populations, only {fields.samples()}. Add "
            "one called 'population'."
        )
    raise fields.question("it is not clear which column is the population", "population", places)


def population_unit(fields: Fields, place: int) -> int:
    """How many people 1 stands for, as in "Population ('000)"."""
    words = {word.removesuffix("s") for word in fields.words(place)}
    return next((unit for word, unit in _UNITS.items() if word in words), 1)


def count_columns(fields: Fields) -> list[int]:
    """The columns of numbers that are no labels or sizes, the likeliest populations first."""
    ranks, top = {}, fields.take(range(min(len(fields.rows), 200)))
    for place, heading in enumerate(map(fold, fields.header)):
        labels = says_label(fields, place) or is_counter(fields, place)
        if fields.is_numeric(place) and not labels and not _MEASURE.match(heading):
            values = top.numbers(place, POPULATION, [])
            if not (fractions := bool((values % 1 > 0).any())) or _PEOPLE.match(heading):
                ranks[place] = (fractions, bool(_PART_OR_RATE.match(heading)), -np.nansum(values))
    return sorted(ranks, key=ranks.__getitem__)
