"""What a heading says about its column. Where values can decide, headings only break ties."""

import re

from covidabm.city.folder.fields import Fields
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
MEASURE = re.compile(
    r".*(shape?(le|ar)|perim|hectare|sqkm|km2|density|households|seats)|(no|num|number)(of|hh)"
)
_LABEL_WORDS = {"no", "nr", "num", "numbe", "number", "numbers", "id", "code", "cd", "ward", "key"}
_LABEL_ENDS = ("code", "cd", "geoid", "wardno", "number", "fips", "codigo", "kod", "nummer")
_TRACT = re.compile(r"(census)?(tract|ct|ward)(no|num|number|id|uid|code|ce|label)?\d*")
_NAME = re.compile(r".*(name|naam|namn|nome|nombre)|nom$|.*nm\d*$")
PEOPLE = re.compile(
    r".*(popul|popol|pobla|person|resident|usualres|inhabit|habitant|abitant|einwohn|inwoner|"
    r"befolk|folkmangd|bevolk|penduduk|ludnosc|jansankhya|जनसंख्या|लोकसंख्या|人口|населен)|"
    r"(tot(al)?|ward)?pop|.*pop\d*$"
)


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
    # Census tracts are numbered like 101.01.
    if fractions and (says_name(fields, place) or _TRACT.fullmatch(heading)):
        return False
    return fractions or bool(MEASURE.match(heading) or PEOPLE.match(heading))


def says_label(fields: Fields, place: int) -> bool:
    """Whether a heading is that of a number or a code."""
    hinted = fields.words(place) & _LABEL_WORDS or fold(fields.header[place]).endswith(_LABEL_ENDS)
    others = (says_name, is_counter, is_measure)
    return bool(hinted) and not any(other(fields, place) for other in others)


def says_name(fields: Fields, place: int) -> bool:
    return bool(_NAME.match(fold(fields.header[place])))
