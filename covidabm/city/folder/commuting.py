"""Reading where each ward's workers go."""

from pathlib import Path

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.city.folder.findings import Findings, labels, named
from covidabm.files.tables import Problems, match_wards, read_matrix

_ROUNDING = 0.005


def read_commuting(
    path: Path | None, wards: pd.DataFrame | None, found: Findings
) -> np.ndarray | None:
    """The share of each home ward's workers (row) that work in each ward."""
    matrix = read_matrix(path, blank=True) if path else None
    if wards is None:
        return None
    count = len(wards)
    if matrix is None or path is None:
        found.note("No commuting matrix is given, so workers are equally likely to go to any ward.")
        return np.full((count, count), 1 / count)

    entries = pd.RangeIndex(1, len(matrix) + 1, name="label")
    rows = match_wards(pd.DataFrame({"ward": matrix.index}, entries), wards, path)
    flows = np.zeros((count, count))
    flows[np.ix_(rows, rows)] = matrix.to_numpy()
    if _sum_to_one(flows[:, rows].sum(axis=0)).all() and not _sum_to_one(flows[rows].sum(1)).all():
        raise InputError(
            f"{path}: its columns sum to one and its rows do not. Transpose it, so that each row "
            "is a home ward."
        )
    absent = np.setdiff1d(np.arange(count), rows)
    parents = np.asarray(wards.get("parent_row", wards.index))[absent]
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
