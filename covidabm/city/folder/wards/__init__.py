"""Reading which wards there are, where they lie and how many live in each."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.city.earth import describe_place
from covidabm.city.folder.choices import Choices, TableChoices
from covidabm.city.folder.counts import count_columns, population_columns, with_sexes_added
from covidabm.city.folder.fields import Fields, read_fields
from covidabm.city.folder.files import Files
from covidabm.city.folder.findings import Findings, Question
from covidabm.city.folder.headings import ROLES
from covidabm.city.folder.maps import WardMap, from_centres, read_map
from covidabm.city.folder.maps.centres import has_centres
from covidabm.city.folder.wards import people, sources
from covidabm.city.folder.wards.identity import WardRows, identify, number_the_rest
from covidabm.city.folder.wards.merged import with_labels_filled
from covidabm.city.folder.wards.shapes import place_wards, without_outline
from covidabm.city.geometry import unwrap
from covidabm.files.tables.matrix import MAX_SIDE
from covidabm.files.tables.problems import listed

MAX_WARDS = MAX_SIDE


def read_wards(files: Files, choices: Choices, found: Findings) -> pd.DataFrame | None:
    """A row for each ward, in order: its labels, `population`, `shape` and any details.

    Its `attrs` hold the `source` of the populations, and whether the shapes are `schematic`.
    """
    if files.map:
        ward_map = found.attempt(read_map, files.map, choices.map, found)
    else:
        ward_map = found.attempt(_find_centres, files, choices, found)
    if ward_map is not None and not (files.tables.get("table") or files.spare):
        ward_map = replace(ward_map, fields=with_sexes_added(ward_map.fields))
    table = _read_table(files, choices, ward_map, found)
    read = [fields.path for fields in (table, ward_map and ward_map.fields) if fields]
    if unread := [file.name for file in files.spare + files.strays if file not in read]:
        found.note(
            f"Not read: {listed(unread)}. The names known include wards, employment, commuting, "
            "ages and household-sizes (.csv or .xlsx), and cityProfile.json."
        )
    if ward_map is None:
        if table is not None:  # so that its questions are asked at the same time
            people.likeliest_population(table, found)
        return None
    if table is None:
        _check_has_populations(ward_map, files, found)
        place = people.likeliest_population(ward_map.fields, found)
        gathered = sources.from_map(ward_map, place, found)
        return _assemble(gathered, gathered.counted, place, ward_map, found)
    on_map = choices.map.population or (
        not population_columns(table) and population_columns(ward_map.fields)
    )
    if choices.map.population and choices.table.population:
        raise InputError("city.toml gives 'population' under both [map] and [table]. Keep one.")
    place = people.likeliest_population(ward_map.fields if on_map else table, found)
    gathered = sources.from_both(ward_map, table, None if on_map else place, found)
    counted = sources.one_count_each(gathered.drawn, place, found) if on_map else gathered.counted
    return _assemble(gathered, counted, place, ward_map, found)


def _read_table(
    files: Files, choices: Choices, ward_map: WardMap | None, found: Findings
) -> Fields | None:
    """The table of wards: the one so named, or else the one spare table with populations."""
    if path := files.tables.get("table"):
        return _read_rows(path, choices.table, found)
    wanted = bool(choices.table.model_fields_set)
    on_map = ward_map is not None and bool(population_columns(ward_map.fields)) and not wanted
    if ward_map is not None and (len(files.spare) > 1 or not population_columns(ward_map.fields)):
        files = replace(files, spare=[path for path in files.spare if path != ward_map.fields.path])
    if on_map and (choices.map.population or len(files.spare) > 1):
        return None
    if len(files.spare) == 1:
        table = _read_rows(files.spare[0], choices.table, found)
        return None if on_map and not population_columns(table) else table
    if not files.spare:
        if wanted:
            raise InputError(f"city.toml has [table], but {files.folder} has no table of wards.")
        return None
    aside = Findings()

    def has_populations(path: Path) -> bool:
        return bool(population_columns(_read_rows(path, choices.table, aside)))

    likely = [path for path in files.spare if aside.attempt(has_populations, path)] or files.spare
    if len(likely) > 1:
        raise Question(
            f"{files.folder} has more than one table that may hold the wards' populations: "
            f"{listed((path.name for path in likely), 15)}.",
            table={"file": likely[0].name},
        )
    found.note(f"Populations were read from {likely[0].name}.")
    return _read_rows(likely[0], choices.table, found)


def _read_rows(path: Path, choices: TableChoices, found: Findings) -> Fields:
    return with_sexes_added(with_labels_filled(read_fields(path, "table", choices, ROLES, found)))


def _check_has_populations(ward_map: WardMap, files: Files, found: Findings) -> None:
    fields = ward_map.fields
    if population_columns(fields):
        return
    doubt = (
        f"{files.folder} gives no populations. Its map has {len(fields.rows):,} shapes, at "
        f"{describe_place(unwrap(ward_map.shapes))}. Add a table of populations as it was "
        "published, or write one to fill in with --template."
    )
    if places := count_columns(fields):
        raise Question(
            f"{doubt} If one of the map's columns holds them, name it: {fields.samples(places)}.",
            map={"population": fields.name(places[0])},
        )
    raise InputError(f"{doubt} The map's columns are {fields.samples()}.")


def _find_centres(files: Files, choices: Choices, found: Findings) -> WardMap:
    for k, path in enumerate(filter(None, (files.tables.get("table"), *files.spare))):
        own = TableChoices() if k else choices.table
        table = read_fields(path, "table", own, ROLES, found)
        if has_centres(replace(table, choices=choices.map)):
            return from_centres(table, choices.map, found)
    raise InputError(
        f"{files.folder} has no ward map. Add one, or give a table the columns 'latitude', "
        "'longitude' and 'area (sq km)'."
    )


def check_count(rows: WardRows) -> None:
    if not rows.groups:
        raise InputError(f"{rows.fields.path}: every ward is left out. Check city.toml.")
    if len(rows.groups) > MAX_WARDS:
        raise InputError(
            f"{rows.fields.path} has {len(rows.groups):,} wards, and the limit is {MAX_WARDS:,}. "
            "Name a column of larger areas as 'ward' in city.toml, and they are summed."
        )


def _assemble(
    gathered: sources.Gathered,
    counted: WardRows,
    place: int,
    ward_map: WardMap,
    found: Findings,
) -> pd.DataFrame:
    rows, drawn = gathered
    check_count(rows)
    alone = rows.fields is drawn.fields
    firsts = zip(rows.groups, drawn.groups, strict=True)
    wards = identify([drawn] if alone else [rows, drawn], found).assign(
        population=people.read_populations(counted, place, found),
        pieces=pd.Series(drawn.groups, dtype=object),
        order=[group[0] if group else len(ward_map.shapes) for group in drawn.groups],
        position=[
            drawn.side.by_position(d[0]) if d else rows.side.by_position(r[0]) for r, d in firsts
        ],
        **people.details(rows, found),
    )
    if not alone and (employed := drawn.fields.chosen("employed")) is not None:
        rows = sources.one_count_each(drawn, employed, found)
    population = wards["population"].to_numpy(float)
    wards["employed"] = people.read_workers(rows, counted, place, population, found)
    wards = number_the_rest(without_outline(wards, ward_map.shapes, found), found)
    wards = place_wards(wards, ward_map.shapes, drawn.fields.path, found)
    people.note_empty_wards(wards, found)
    wards.attrs |= {"source": counted.fields.path, "schematic": ward_map.schematic}
    return wards
