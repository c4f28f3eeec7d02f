"""A table's header, which may take several rows, and the titles above it."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from covidabm.city.folder.units import is_only_unit, without_unit
from covidabm.files.tables import Column, Number
from covidabm.files.tables.cells import Cell, Sheet, as_text
from covidabm.files.tables.numbers import parse_number
from covidabm.files.tables.table import MAX_TITLE_ROWS, find_header, fold

_SPOILT_NUMBER = re.compile(r"^(#|=|-?inf)|\b(?!(19|20)\d\d\b)[1-9][\d,]{2}", re.IGNORECASE)
_YEAR = re.compile(r"19[5-9]\d|20[0-4]\d")
_TITLE = re.compile(r".*:$|(table|source|annex|appendix|statement|date|dataset|title|note)", re.I)
_LONGEST_HEADING = 4  # words: one longer cell above the header is a title


class Header(NamedTuple):
    row: int
    headings: list[str]
    stacked: list[list[str]]
    """For each column, what every row of the header says of it."""
    captions: list[str]
    extra_rows: list[int]
    """The rows under `row` that are not data."""


def is_number(cell: Cell) -> bool:
    return any(parse_number(cell, mark) is not None for mark in ".,")


def read_header(sheet: Sheet, roles: Sequence[Column]) -> Header:
    row = _header_row(sheet, roles)
    top = {n: list(map(as_text, sheet.rows[n])) for n in islice(sheet.rows, MAX_TITLE_ROWS + 7)}
    width = max(map(len, top.values()))
    top = {n: texts + [""] * (width - len(texts)) for n, texts in top.items()}
    below = [n for n in top if n > row][:6]
    first, lower, extra, captions = row, [], [], []
    while first - 1 in top and row - first < 2 and _is_upper(top[first - 1]):
        first -= 1
    for at, number in enumerate(below[: min(3, len(below) - 1)]):
        texts = top[number]
        counted = [text.strip("()-") for text in texts if text]
        if not any(texts[1:]) and (is_only_unit(texts[0]) or re.fullmatch(r"\(\D+\)", texts[0])):
            captions.append(texts[0])
        elif not (len(counted) > 2 and counted == [str(k + 1) for k in range(len(counted))]):
            later = [top[n] for n in below[at + 1 :]]
            if not (_are_years(texts, top[row]) or _describes(texts, later)):
                break
            lower.append(texts)
        extra.append(number)
    captions += [" ".join(filter(None, top[n])) for n in top if n < first]
    data = [top[n] for n in below if n not in extra]
    numeric = [any(is_number(texts[place]) for texts in data) for place in range(width)]
    upper = [top[n] for n in range(first, row)]
    return Header(row, *_stack(upper, top[row], lower, numeric, roles), captions, extra)


def _header_row(sheet: Sheet, roles: Sequence[Column]) -> int:
    row, known = find_header(sheet, roles)
    filled = {n: sum(c != "" for c in sheet.rows[n]) for n in islice(sheet.rows, MAX_TITLE_ROWS)}
    most = max(filled.values())
    is_title = filled[row] == 1 < most and sheet.rows[row][0] != ""
    if len(known) > 1 or (known and not is_title and not any(map(is_number, sheet.rows[row]))):
        return row
    for number, count in filled.items():
        first, *rest = map(as_text, sheet.rows[number])
        # The column of labels often has no heading.
        if count > most / 2 or (count == most - 1 and not first and not is_only_unit(rest[0])):
            return number
    return row


def _is_upper(texts: list[str]) -> bool:
    """Whether a row above the header heads its columns, and is not a title."""
    filled = list(filter(None, texts))
    if not any(texts[1:]) or _TITLE.match(texts[0]):
        return False
    if any(is_number(text) and not _YEAR.fullmatch(text) for text in filled):
        return False
    if len(filled) == 1:
        return len(filled[0].split()) <= _LONGEST_HEADING and not is_only_unit(filled[0])
    return not texts[0] or len(texts[0].split()) <= _LONGEST_HEADING


def _are_years(texts: list[str], header: list[str]) -> bool:
    """Whether a row dates the columns. A ward of 2,011 people has a label beside that number."""
    years = [place for place, text in enumerate(texts) if _YEAR.fullmatch(text)]
    others = [text for place, text in enumerate(texts) if text and place not in years]
    merged = len(years) > 1 and not header[years[-1]] and not any(map(is_number, others))
    return bool(years) and (merged or not (others or texts[0]))


def _describes(row: list[str], later: list[list[str]]) -> bool:
    """Whether a row has only words, some of them over columns that hold numbers further down."""
    if any(is_number(text) and text != "000" for text in row) or not any(row[1:]):
        return False
    over_numbers = False
    for place, text in enumerate(row):
        below = [other[place] for other in later[-2:]]
        if not all(map(is_number, filter(None, below))) or not any(below):
            if all(re.search(r"\d", cell) for cell in (text, *below)):
                return False  # a code or a bin, like those below it
        elif _SPOILT_NUMBER.search(without_unit(text)):
            return False
        else:
            over_numbers |= bool(fold(text) or "%" in text) and not Column("").is_blank(text)
    return over_numbers


def _stack(
    upper: list[list[str]],
    own: list[str],
    lower: list[list[str]],
    numeric: list[bool],
    roles: Sequence[Column],
) -> tuple[list[str], list[list[str]]]:
    """Make "Population Total" and "Population Male" of one heading merged over several."""
    counts = [role for role in roles if isinstance(role, Number) and role.count]
    known = find_header(Sheet("", {0: [*own]}), roles)[1]
    others = {p for role, at in known.items() for p in at if role.name in ("number", "ward")}
    rows = [list(texts) for texts in (*upper, own, *lower)]
    joined = {place for place, text in enumerate(own) if not text or own.count(text) > 1}
    for level, texts in enumerate(rows[:-1]):
        for place in range(1, len(own)):
            goes_on = level == len(upper) or (numeric[place] and place not in others)
            if not texts[place] and texts[place - 1] and rows[level + 1][place] and goes_on:
                texts[place] = texts[place - 1]
                joined |= {place - 1, place} if level == len(upper) else set()
    stacked = [list(dict.fromkeys(filter(None, texts))) for texts in zip(*rows, strict=True)]
    of_counts = {fold(heading) for role in counts for heading in role.headings}
    for place, texts in enumerate(stacked):
        if place in others:
            stacked[place] = [own[place]]
        elif fold(own[place]) not in of_counts and of_counts & set(map(fold, texts)):
            joined.add(place)  # "Slum" over "Population" is no flag
    headings = [" ".join(x) if place in joined else own[place] for place, x in enumerate(stacked)]
    return headings, stacked
