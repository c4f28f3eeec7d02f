"""Reading where each ward's workers go."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.city.folder.census import Binned, parse_distances
from covidabm.city.folder.employment import in_the_city
from covidabm.city.folder.findings import Findings, labels, named
from covidabm.city.travel import commutes_by_distance, fit_kernel, trip_km
from covidabm.files.tables import Problems, match_wards, read_matrix
from covidabm.files.tables.problems import quoted

_ROUNDING = 0.005
_KM_IN = {"km": 1, r"mile|\bmi\b": 1.609344, r"met(er|re)|\(m\)|_m$": 0.001}


class Distances(NamedTuple):
    edges: np.ndarray
    """In km. Bin k runs from edge k to the next."""
    shares: np.ndarray


def distances(binned: Binned) -> Distances:
    ends = [parse_distances(label) for label in binned.bins]
    if None in ends:
        label = binned.bins[ends.index(None)]
        raise InputError(f"{quoted(label)} is not a bin. Write bins like 0-2, 2-5 and 20+, in km.")
    weights = binned.weights
    if len(ends) != len(weights) or (weights < 0).any() or not 0 < weights.sum() < np.inf:
        raise InputError("it needs a weight for each bin: zero or more, and not all zero.")
    order = sorted(range(len(ends)), key=lambda k: ends[k] or ())
    low, high = np.array(ends, float)[order].T
    if (low[1:] < high[:-1]).any():
        raise InputError("its bins overlap. Put each distance in one bin.")
    # Whole kilometres, as in 2-5 and 6-10, part at 5.5.
    edges = np.concatenate([low[:1], (high[:-1] + low[1:]) / 2, high[-1:]])
    return Distances(edges * _km_in_unit(binned), weights[order] / weights.sum())


def _km_in_unit(binned: Binned) -> float:
    """The bins say best what their unit is, then their heading, then the title."""
    for text in (" ".join(binned.bins), binned.heading, binned.captions):
        plain = text.casefold().replace("kilomet", "km")
        units = [km for unit, km in _KM_IN.items() if re.search(unit, plain)]
        if len(units) > 1 and text not in (binned.heading, binned.captions):
            raise InputError("its bins are in several units. Write them all in km.")
        if units:
            return units[0]
    return 1


def by_distance(given: Distances, wards: pd.DataFrame, found: Findings) -> np.ndarray:
    shapes, workers = wards["shape"].to_numpy(), _workers(wards)
    commuting, made = commutes_by_distance(shapes, workers, *given)
    mean = workers @ (commuting * trip_km(shapes)).sum(axis=1) / max(workers.sum(), 1)
    moved = np.abs(made - given.shares).sum() / 2
    note = f"Commutes follow the table of distances, and average about {mean:.1f} km."
    if moved > 0.02:
        note += f" The wards' sizes and places put {moved:.0%} of them in another bin."
    found.note(note)
    return commuting


def fitted_kernel(commuting: np.ndarray, wards: pd.DataFrame) -> tuple[float, float] | None:
    return fit_kernel(trip_km(wards["shape"].to_numpy()), commuting * _workers(wards)[:, None])


def _workers(wards: pd.DataFrame) -> np.ndarray:
    return (wards["population"] * wards["employed_share"]).to_numpy(float)


def read_commuting(path: Path, wards: pd.DataFrame | None, found: Findings) -> np.ndarray | None:
    """The share of each home ward's workers (row) that work in each ward."""
    matrix = read_matrix(path, blank=True)
    if wards is None:
        return None
    count = len(wards)
    entries = pd.DataFrame({"ward": matrix.index}, pd.RangeIndex(1, len(matrix) + 1, name="label"))
    ours = in_the_city(entries, wards, path, found)
    rows = match_wards(entries[ours], wards, path)
    flows = np.zeros((count, count))
    flows[np.ix_(rows, rows)] = matrix.to_numpy()[np.ix_(ours, ours)]
    if _sum_to_one(flows[:, rows].sum(axis=0)).all() and not _sum_to_one(flows[rows].sum(1)).all():
        raise InputError(
            f"{path}: its columns sum to one and its rows do not. Transpose it, so that each row "
            "is a home ward."
        )
    absent = np.setdiff1d(np.arange(count), rows)
    parents = np.asarray(wards["parent_row"])[absent]
    if len(lost := absent[~np.isin(parents, rows)]):
        raise Problems(
            f"{path} has no row and column for {ward}. Add them."
            for ward in labels(wards.iloc[lost])
        )
    if len(absent):
        flows[absent] = flows[parents]
        found.note(f"Workers of {named(wards.iloc[absent])} commute as those of the ward around.")
    return _as_shares(flows, wards, path, found)


def _sum_to_one(totals: np.ndarray) -> np.ndarray:
    return np.abs(totals - 1) <= _ROUNDING


def _as_shares(flows: np.ndarray, wards: pd.DataFrame, path: Path, found: Findings) -> np.ndarray:
    with np.errstate(over="ignore"):
        totals = flows.sum(axis=1)
    if not np.isfinite(totals).all():
        raise InputError(f"{path}: its numbers are too large. Give shares or counts of workers.")
    if (empty := totals == 0).any():
        flows[empty] = 1
        found.note(
            f"{path.name} has no commutes from {named(wards[empty])}, so workers there are "
            "equally likely to go to any ward."
        )
    if (scaled := ~empty & ~_sum_to_one(totals)).any():
        which = "every ward" if scaled.all() else named(wards[scaled])
        found.note(f"In {path.name} the commutes from {which} were scaled to sum to one.")
    return flows / flows.sum(axis=1, keepdims=True)
