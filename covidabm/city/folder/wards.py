"""Reading who lives and works in each ward."""

from pathlib import Path

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.city import builtin
from covidabm.city.folder.files import Files
from covidabm.city.folder.findings import Findings, labels, named
from covidabm.city.folder.maps import WardMap
from covidabm.files.tables import WARD_COLUMNS, Number, Problems, Text, match_wards, read_table
from covidabm.files.tables.matrix import MAX_SIDE
from covidabm.files.tables.problems import listed
from covidabm.files.tables.table import find_header, parse_table
from covidabm.files.tables.wards import label_key, numbers_and_names, plain_number, ward_label

MAX_WARDS = MAX_SIDE

_POPULATION = Number(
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
_WORKERS = ("workers", "total workers", "tot work p")
_EXTRAS = (
    Number("employed", _WORKERS, minimum=0, count=True, optional=True, blank=True),
    Number("slum", ("hd flag",), minimum=0, maximum=1, whole=True, optional=True, blank=True),
    Text("parent", ("parent ward",), optional=True, blank=True),
    Text("code", ("BMC ID",), optional=True, blank=True),
    Number("points_file", ("ward index",), minimum=0, whole=True, optional=True, blank=True),
)


def read_wards(files: Files, ward_map: WardMap | None, found: Findings) -> pd.DataFrame | None:
    """A row for each ward: `number` and `name` as text, `population`, `slum` and any extras."""
    columns = (*WARD_COLUMNS, _POPULATION, *_EXTRAS)
    if files.wards is not None:
        source = files.wards
        try:
            table = read_table(source, *columns)
        except Problems as error:
            # The wards' names are enough to check the other files against.
            found.problems += error.problems
            try:
                table = read_table(source, *WARD_COLUMNS, *_EXTRAS[1:])
            except InputError:
                return None
    elif ward_map is None:
        return None
    elif _POPULATION in find_header(ward_map.attributes, columns)[1]:
        source = ward_map.path
        table = _merge_features(parse_table(ward_map.attributes, columns), source, found)
    else:
        raise InputError(
            f"{files.folder} gives no populations. Add wards.csv or wards.xlsx, with columns "
            f"'ward' and 'population', or add a column 'population' to {ward_map.path.name}."
        )
    if len(table) > MAX_WARDS:
        raise InputError(
            f"{source} has {len(table):,} wards, and the limit is {MAX_WARDS:,}. Merge small ones."
        )
    wards = _identify(table, source, found)
    if "population" in wards:
        _check_populations(wards, source, found)
    wards.attrs["source"] = source
    return wards.reset_index(drop=True)


def _merge_features(table: pd.DataFrame, source: Path, found: Findings) -> pd.DataFrame:
    """One row for each ward of a map that holds the populations itself."""
    if not {"number", "name", "ward"} & set(table.columns):
        found.note(f"{source.name} does not name its wards, so they are numbered in its order.")
        return table.assign(number=table.index.astype(str))
    numbers, names = numbers_and_names(table)
    keys = [
        label_key(n or name) or row
        for row, n, name in zip(table.index, numbers, names, strict=True)
    ]
    groups = pd.Series(keys, table.index)
    for rows in groups.index.groupby(groups.astype(str)).values():
        if table.loc[rows, "population"].nunique() > 1:
            first = table.index.get_loc(rows[0])
            found.refuse(
                f"{source}: features {listed(rows)} are all "
                f"{ward_label(numbers[first], names[first])}, with different populations. Give "
                "each the whole ward's, or put populations in wards.csv."
            )
    table = table.sort_values("population", kind="stable")  # so that blanks come last
    return table[~groups[table.index].duplicated()].sort_index()


def _identify(table: pd.DataFrame, source: Path, found: Findings) -> pd.DataFrame:
    if not {"number", "name", "ward"} & set(table.columns):
        raise InputError(
            f"{source} does not say which ward is which. Call that column 'ward', 'ward number' "
            "or 'ward name'."
        )
    numbers, names = numbers_and_names(table)
    numbers = list(map(plain_number, numbers))
    slum = table["slum"] == 1 if "slum" in table else False
    wards = table.assign(number=numbers, name=names, slum=slum)
    keys = pd.Series([label_key(n or name) for n, name in zip(numbers, names, strict=True)])
    for key, positions in keys.groupby(keys).indices.items():
        where = f"{source}, {table.index.name} {listed(table.index[positions])}"
        if not key:
            found.refuse(f"{where}: the ward is not given. Fill in its number or name.")
        elif len(positions) > 1:
            ward = labels(wards.iloc[positions])[0]
            found.refuse(f"{where}: {ward} comes more than once. Keep one, or number them apart.")
    return wards[((keys != "") & ~keys.duplicated()).to_numpy()]


def _check_populations(wards: pd.DataFrame, source: Path, found: Findings) -> None:
    unknown = wards[wards["population"].isna()]
    for row, ward in zip(unknown.index, labels(unknown), strict=True):
        found.refuse(f"{source}, {wards.index.name} {row}: {ward} has no population. Fill it in.")
    if wards["population"].max() < 100 and (wards["population"] % 1).any():
        found.refuse(
            f"{source}: the populations look like shares or lakhs. Give numbers of people."
        )
    if len(empty := wards[wards["population"] == 0]) == len(wards):
        found.refuse(f"{source}: nobody lives in any ward. Fill in the populations.")
    elif len(empty):
        found.note(f"Nobody lives in {named(empty)}, though people may work there.")


def employed_shares(
    path: Path | None, wards: pd.DataFrame | None, found: Findings
) -> np.ndarray | None:
    """Employed people ÷ population in each ward, from their own table or else the wards'."""
    column = Number("employed", _WORKERS, minimum=0, count=True, blank=True)
    table = read_table(path, *WARD_COLUMNS, column) if path else None
    if wards is None:
        return None
    employed = np.full(len(wards), np.nan)
    if table is not None and path is not None:
        employed[match_wards(table, wards, path, complete=True)] = table["employed"]
    elif "employed" in wards:
        employed[:] = wards["employed"]
    if "population" not in wards:
        return None
    population = wards["population"].to_numpy(float)
    names = labels(wards)
    for k in np.flatnonzero(employed > population):
        found.refuse(
            f"{path or wards.attrs['source']}: {names[k]} has {employed[k]:,.0f} employed "
            f"but only {population[k]:,.0f} people. Count the employed where they live."
        )
    shares = employed / np.maximum(population, 1)
    if (unknown := np.isnan(shares)).all():
        default = builtin.read_wards("bengaluru")
        shares[:] = default["employed"].sum() / default["population"].sum()
        found.note(f"No employment is given, so {shares[0]:.0%} of people work, as in Bengaluru.")
    elif unknown.any():
        shares[unknown] = share = employed[~unknown].sum() / max(population[~unknown].sum(), 1)
        found.note(
            f"No employment is given for {named(wards[unknown])}, so {share:.0%} of people there "
            "work, as in the other wards."
        )
    return shares
