"""What a heading says: which series it holds, and whether as counts or as a running total.

A heading is split into words, so `cumDeathsByDeathDate`, `tot_death` and `Deaths - Total` need
no entry each. One with a word that is not known here is never taken for a series.
"""

import re
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

from covidabm.basics.errors import nearest
from covidabm.files.tables.table import fold

MAIN = ("cases", "deaths")
RUNNING = (*MAIN, "tests", "doses", "dose1", "dose2", "dose3")
"""The series that add up over time. Each has a `new_` form too."""
OCCUPANCY = ("hospital_occupied", "icu_occupied")
SERIES = (*RUNNING, *OCCUPANCY)


class Form(Enum):
    """What a heading says of its numbers, the most useful first."""

    TOTAL = 0
    USUALLY_TOTAL = 1
    UNSTATED = 2
    COUNT = 3


@dataclass(frozen=True)
class Meaning:
    series: str
    form: Form
    rank: tuple[int, ...] = ()
    """Among the headings of one series, the lowest is read."""
    period: str = ""
    """"day" or "week", if the heading says what a count covers."""


def _list(text: str) -> list[str]:
    return text.split()


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Within a series the likelier words come first: Italy's "totale_positivi" are the active cases.
_NOUNS = {
    "deaths": _list(
        "deaths deceased dead fatalities death fatal died deces dc deceduti decessi morti muertes "
        "muertos fallecidos defunciones obitos mortes todesfalle todesfaelle verstorbene "
        "todesfall"
    ),
    "cases": _list(
        "cases confirmed positives positive case conf casos confirmados casi positivi cas "
        "confirmes falle faelle fall"
    ),
    "tests": _list("tests tested test tamponi pruebas testes"),
    "doses": _list("doses vaccinations dose vaccines vaccine vaccinated vaccination"),
}
_DOSES = {
    "dose3": _set("3 3rd third booster boosters precaution"),
    "dose2": _set("2 2nd second fully"),
    "dose1": _set("1 1st first people persons individuals"),
}
_BEDS = {
    "icu_occupied": _set("icu intensive intensiva rea"),
    "hospital_occupied": _set("hospital hosp hospitalized hospitalised inpatients ospedalizzati"),
}
_IN_USE = _set(
    "occupied occupancy patients inpatients current currently cases in terapia ospedalizzati rea"
)
_CUMULATIVE = _set("cumulative cum cumul ncumul acumulado acumulados kumulativ kumuliert")
_TOTAL = _set("total totals tot totale totales gesamt")
_DAILY = _set("daily today")
_WEEKLY = _set("weekly")
_NEW = _set("new increase nuovi nuevos novos nouveaux neu neue") | _DAILY | _WEEKLY
_COUNTED = _set("count counts number num no of value values metric anzahl nombre numero de")
_FILLER = _COUNTED | _set("covid 19 coronavirus due to the all administered results care beds bed")
_QUALIFIERS = _set(
    "by date day specimen publish published report reported reporting lab 28 days within "
    "ons samples virus pcr people persons"
)
_SHARES = _set("percent per rate ratio avg average mean smoothed rolling incidence 100k million")

WEEK = _set("week wk epiweek isoweek woche wochen kw semana semaine settimana vecka")
MONTH = _set("month monat mes mois mese")
YEAR = _set("year yr jahr ano annee anno")
DATE = _set("date day datum data fecha jour dia time period") | WEEK | MONTH
NATION = _set("country countries nation stato pais")
_STATE = _set("state province canton prefecture regione estado bundesland")
_LOCAL = _set("county district city town municipality borough ward admin2 municipio landkreis")
PLACE = (NATION | _STATE | _LOCAL) | _set(
    "place location entity territory territories region zone area admin continent jurisdiction "
    "geography combined provincia departement dep"
)
LEVEL = _set("level type granularity")
CODE = _set("code id uid iso fips zip key geo codice")
SEX = _set("sex gender sexe sexo geschlecht")
AGE = _set("age ages agegroup edad altersgruppe")
GROUP = SEX | AGE | _set("race ethnicity")
LABEL = PLACE | CODE | GROUP | _set("name group band number no and denominazione")
_OTHER = _set(
    "recovered recoveries active negative discharged admissions hospitalizations population pop "
    "lat long lon latitude longitude other index oxygen ventilator"
)
_KNOWN = frozenset().union(
    *(*_NOUNS.values(), *_DOSES.values(), *_BEDS.values(), _IN_USE, _CUMULATIVE, _TOTAL, _NEW),
    *(_FILLER, _QUALIFIERS, _SHARES, DATE, YEAR, LABEL, _OTHER),
)
_JOINED_PERIOD = re.compile(r"(?:woche|week|monat|month|jahr|datum|vecka)(?![a-z])|wochen", re.I)
"""As in "Meldewoche", whose first half need not be known."""


@lru_cache(maxsize=4096)
def words(heading: str) -> tuple[str, ...]:
    """Its words, in lower case and without accents, however they were run together."""
    text = re.sub(r" #\d+$", "", heading[:200]).replace("%", " percent ")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    text = re.sub(r"(?i)(?<![a-z])(?:per|by)[ _]week\b", "weekly", text)
    text = re.sub(r"(?i)(?<![a-z])per[ _]day\b", "daily", text)
    text = re.sub(r"(?i)(?<![a-z])(?:w[/.][cb]|^w[cb]$)(?![a-z])", "week commencing", text)
    text = re.sub(r"(?i)(?<![a-z])(?:w[/.]e|^we$)(?![a-z])", "week ending", text)
    text = _JOINED_PERIOD.sub(r" \g<0> ", text)
    found = [
        word
        for token in re.findall(r"\d+(?:st|nd|rd|k)\b|\d+|[^\W\d_]+", text)
        for word in _compound(fold(token)) or (fold(token),)
    ]
    return tuple(found) if _KNOWN.issuperset(found) else _compound(fold(text)) or tuple(found)


@lru_cache(maxsize=4096)
def _compound(text: str) -> tuple[str, ...]:
    """Known words that make up the text, as in "totalconfirmed"."""
    if text in _KNOWN:
        return (text,)
    for end in range(len(text) - 3, 2, -1) if len(text) <= 40 else ():
        if text[:end] in _KNOWN and (rest := _compound(text[end:])):
            return (text[:end], *rest)
    return ()


def says(heading: str, vocabulary: frozenset[str]) -> bool:
    return not vocabulary.isdisjoint(words(heading))


def meaning(heading: str) -> Meaning | None:
    """The series that the heading names, if every word of it is understood."""
    said = words(heading)
    rest = set(said) - _FILLER - _CUMULATIVE - _TOTAL - _NEW
    for series, nouns in _BEDS.items():
        if rest & nouns and rest & _IN_USE and rest <= nouns | _IN_USE:
            adds_up = says(heading, _CUMULATIVE | _NEW - _DAILY)
            return None if adds_up else Meaning(series, Form.COUNT)
    if not (mentioned := _mentioned(said)):
        return None
    series = mentioned[0]
    own = _NOUNS.get(series) or [*_NOUNS["doses"], *_DOSES[series]]
    extra = rest - set(own)
    # As in "confirmed deaths" and "tested positive".
    allowed = _QUALIFIERS.union(
        _NOUNS.get({"deaths": "cases", "cases": "tests"}.get(series, ""), ())
    )
    if any(word not in allowed and not re.fullmatch(r"20\d\d", word) for word in extra):
        return None
    form = form_of(heading, series)
    noun = min(own.index(word) for word in said if word in own) if series in _NOUNS else 0
    rank = (bool(extra), form is Form.COUNT, noun, not says(heading, _CUMULATIVE | _TOTAL))
    return Meaning(series, form, (*rank, form.value), period_of(heading))


def period_of(heading: str) -> str:
    return "week" if says(heading, _WEEKLY) else "day" if says(heading, _DAILY) else ""


def _mentioned(said: tuple[str, ...]) -> list[str]:
    found = [series for series, nouns in _NOUNS.items() if set(nouns) & set(said)]
    if found == ["doses"] or (not found and {"booster", "boosters"} & set(said)):
        return [next((dose for dose, marks in _DOSES.items() if marks & set(said)), "doses")]
    return found


def form_of(heading: str, series: str) -> Form:
    if says(heading, _CUMULATIVE):
        return Form.TOTAL
    if says(heading, _NEW):
        return Form.COUNT
    # In "Cases - Total" it is the sum over ages or sexes, and says nothing of time.
    if series not in MAIN or says(heading, _COUNTED) or _TOTAL & set(words(heading)[-1:]):
        return Form.UNSTATED
    return Form.USUALLY_TOTAL


def style(heading: str) -> tuple[Form, bool]:
    """Headings of one style, as "cases" and "deaths" are, mostly hold numbers of one form."""
    return form_of(heading, "cases"), says_total(heading)


def says_total(heading: str) -> bool:
    return says(heading, _TOTAL)


def breadth(heading: str) -> int:
    """3 for countries, 2 for states and 1 for places within them. 0 if it does not say."""
    return max(k * says(heading, kind) for k, kind in enumerate((_LOCAL, _STATE, NATION), 1))


def is_bare(heading: str) -> bool:
    """Whether it says that here are numbers, as "value" does, but not of what."""
    return bool(said := set(words(heading))) and said <= _COUNTED | _CUMULATIVE | _TOTAL | _NEW


def meaning_of_title(title: str) -> Meaning | None:
    """The one series that a file's name or title mentions, among any other words."""
    said = words(title)
    if "deaths" in _mentioned(said):
        said = tuple(word for word in said if word != "confirmed")
    if len(mentioned := _mentioned(said)) != 1 or says(title, _SHARES | _OTHER | {"excess"}):
        return None
    # A "daily" file may well hold each day's running total.
    form = Form.COUNT if "new" in said else Form.TOTAL if says(title, _CUMULATIVE) else None
    return Meaning(mentioned[0], form or Form.UNSTATED)


def might_hold(heading: str, series: str) -> bool:
    """Whether a column that was not understood could be this series."""
    said = words(heading)
    if says(heading, _SHARES):
        return False
    if says(heading, _OTHER) and series not in _mentioned(said):
        return False
    unknown = [word for word in said if word not in _KNOWN and not word.isdecimal()]
    if series in _mentioned(said) or any(nearest(word, _NOUNS[series], 0.8) for word in unknown):
        return True
    plain = _FILLER | _CUMULATIVE | _TOTAL | _NEW
    return any(len(word) > 2 for word in unknown) and not _KNOWN.intersection(said) - plain
