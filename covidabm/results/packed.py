"""Ward tables of many runs, kept small until somebody asks for the whole.

A thousand runs of Bengaluru have 24 million rows, which as a DataFrame take 7 GB.
"""

import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd


def narrowed(values: np.ndarray) -> tuple[np.ndarray, list[Any] | None]:
    """A column in as few bytes as hold it. Text becomes positions in a list."""
    texts = None
    if values.dtype.hasobject:
        values, distinct = pd.factorize(values, use_na_sentinel=False)
        texts = distinct.tolist()
    if values.dtype.kind in "iu" and len(values) and values.min() >= 0:
        values = values.astype(np.min_scalar_type(values.max()))
    return values, texts


def widened(values: np.ndarray, texts: list[Any] | None, dtype: Any) -> Any:
    return pd.Series(values if texts is None else np.array(texts, object)[values]).astype(dtype)


class _Column(NamedTuple):
    data: bytes
    stored_as: np.dtype
    texts: list[Any] | None
    dtype: Any

    @classmethod
    def of(cls, column: pd.Series) -> Self:
        values, texts = narrowed(column.to_numpy())
        return cls(zlib.compress(values.tobytes(), 1), values.dtype, texts, column.dtype)

    def unpack(self) -> Any:
        values = np.frombuffer(zlib.decompress(self.data), self.stored_as)
        return widened(values, self.texts, self.dtype)


class PackedRuns:
    """A table in parts, each of whole runs."""

    def __init__(self, parts: list[tuple[int, dict[str, _Column]]]) -> None:
        self._parts = parts
        """What to add to each part's `run`, and its columns."""
        self._dtypes: dict[str, Any] = {}
        for _, columns in parts:
            for name, column in columns.items():
                if self._dtypes.setdefault(name, column.dtype) != column.dtype:
                    self._dtypes[name] = _common(self._dtypes[name], column.dtype)

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        return cls([(0, {str(name): _Column.of(column) for name, column in table.items()})])

    @classmethod
    def joined(cls, tables: Sequence[Self], first_runs: Sequence[int]) -> Self:
        pairs = zip(tables, first_runs, strict=True)
        return cls([(first + own, part) for table, first in pairs for own, part in table._parts])

    def parts(self, wanted: Sequence[str] | None = None) -> Iterator[pd.DataFrame]:
        """A policy's column is missing from a run in which it never acted: that is zero."""
        dtypes = {k: v for k, v in self._dtypes.items() if wanted is None or k in wanted}
        for first, columns in self._parts:
            table = {name: columns[name].unpack() if name in columns else 0 for name in dtypes}
            table["run"] += first
            yield pd.DataFrame(table, copy=False).astype(dtypes)


def _common(one: Any, other: Any) -> Any:
    return pd.concat([pd.Series([0]).astype(dtype) for dtype in (one, other)]).dtype


class WholeWhenRead:
    """A field of a dataclass that may be given `PackedRuns`, and always reads as a DataFrame."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __set__(self, holder: object, table: pd.DataFrame | PackedRuns) -> None:
        vars(holder)[self._name] = table

    def __get__(self, holder: object, owner: type) -> Any:
        if holder is None:
            return self
        if isinstance(table := vars(holder)[self._name], PackedRuns):
            table = vars(holder)[self._name] = pd.concat(table.parts(), ignore_index=True)
        return table
