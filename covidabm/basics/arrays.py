"""Operations on arrays of ids that numpy lacks, or does slowly."""

from collections.abc import Mapping
from typing import Any

import numpy as np

_LOW_HALF = 0xFFFFFFFF


def pack(keys: np.ndarray, items: np.ndarray) -> np.ndarray:
    """Pairs of non-negative 32-bit numbers as single numbers that sort by key, then by item."""
    packed = keys.astype(np.int64)
    packed <<= 32
    packed |= items
    return packed


def unpack(packed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (packed >> 32).astype(np.int32), (packed & _LOW_HALF).astype(np.int32)


def sort_by(keys: np.ndarray, items: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Keys and items, both in order of key. Several times as fast as `argsort`."""
    packed = pack(keys, items)
    packed.sort()
    return unpack(packed)


def run_starts(ordered: np.ndarray) -> np.ndarray:
    """Where each run of equal values begins."""
    is_first = np.empty(len(ordered), bool)
    is_first[:1] = True
    np.not_equal(ordered[1:], ordered[:-1], out=is_first[1:])
    return is_first.nonzero()[0]


def distinct(ids: np.ndarray) -> np.ndarray:
    """The different ids, in order. `np.unique` hashes, which is much slower on large arrays."""
    ordered = np.array(ids)
    ordered.sort()
    return ordered.take(run_starts(ordered))


def first_times(ids: np.ndarray) -> np.ndarray:
    """Whether each entry is the first of its person's."""
    if len(distinct(ids)) == len(ids):
        return np.ones(len(ids), bool)
    first = np.zeros(len(ids), bool)
    first[np.unique(ids, return_index=True)[1]] = True
    return first


def rows_of(wanted: np.ndarray, among: np.ndarray) -> np.ndarray:
    """A row of `among` that holds each of `wanted`; or some other row, where there is none."""
    order = np.argsort(among)
    return order.take(among.searchsorted(wanted, sorter=order), mode="clip")


def offsets(sizes: np.ndarray) -> np.ndarray:
    """Where each of some consecutive groups starts, and then where the last one ends."""
    starts = np.zeros(len(sizes) + 1, np.int32)
    np.add.accumulate(sizes, out=starts[1:], dtype=np.int32)
    return starts


def labels(starts: np.ndarray, dtype: type = np.int32) -> np.ndarray:
    """The group of each position, from the groups' offsets."""
    return np.repeat(np.arange(len(starts) - 1, dtype=dtype), np.diff(starts))


def spans(starts: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Every position of each of `groups`, one group after another."""
    first = starts[groups]
    sizes = starts[groups + 1] - first
    placed = offsets(sizes)
    positions = (first - placed[:-1]).repeat(sizes)
    positions += np.arange(placed[-1], dtype=np.int32)
    return positions


def group_sums(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The sum of `values` over each of some consecutive groups, which may be empty."""
    filled = starts[1:] > starts[:-1]
    if filled.all():
        return np.add.reduceat(values, starts[:-1], dtype=values.dtype)
    sums = np.zeros(len(filled), values.dtype)
    sums[filled] = np.add.reduceat(values, starts[:-1][filled])
    return sums


def ratio(top: Any, bottom: np.ndarray) -> np.ndarray:
    """`top / bottom`, and zero where `bottom` is."""
    out = np.zeros(bottom.shape, np.result_type(top, bottom, np.float32))
    return np.divide(top, bottom, out=out, where=bottom > 0)


def read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


class Roster:
    """A table of named columns, to which rows are often added and from which they are dropped."""

    def __init__(self, capacity: int = 1024, **dtypes: type) -> None:
        self._buffers: dict[str, np.ndarray] = {
            name: np.empty(capacity, dtype) for name, dtype in dtypes.items()
        }
        self._capacity = capacity
        self._length = 0

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, name: str) -> np.ndarray:
        return self._buffers[name][: self._length]

    def add(self, **columns: Any) -> None:
        """Append rows. The first column sets their number; the others may be single values."""
        end = self._length + len(next(iter(columns.values())))
        if end > self._capacity:
            self._capacity = 2 * end
            for name, old in self._buffers.items():
                self._buffers[name] = np.empty(self._capacity, old.dtype)
                self._buffers[name][: self._length] = old[: self._length]
        for name, buffer in self._buffers.items():
            buffer[self._length : end] = columns[name]
        self._length = end

    def drop(self, rows: np.ndarray) -> None:
        """Remove these rows, given in order. The last rows fill the gaps, so the cost is theirs."""
        if not len(rows):
            return
        end = self._length - len(rows)
        gaps = rows[: rows.searchsorted(end)]
        if len(gaps) == len(rows):
            for buffer in self._buffers.values():
                buffer[gaps] = buffer[end : self._length]
        elif len(gaps):
            goes = np.zeros(len(rows), bool)
            goes[rows[len(gaps) :] - end] = True
            fillers = (~goes).nonzero()[0] + end
            for buffer in self._buffers.values():
                buffer[gaps] = buffer.take(fillers)
        self._length = end

    def clear(self) -> None:
        self._length = 0

    def __getstate__(self) -> dict[str, Any]:
        """A copy has no spare room, which for a large city would be real memory."""
        return {"_buffers": self.snapshot(), "_capacity": self._length, "_length": self._length}

    def snapshot(self) -> dict[str, np.ndarray]:
        return {name: self[name] for name in self._buffers}

    def restore(self, columns: Mapping[str, np.ndarray]) -> None:
        self.clear()
        self.add(**columns)
