"""Copying a model in memory, with all that a user has attached to it.

It goes through pickle, and never through a file, because only a pickler is shown every object:
`copy.deepcopy` would leave a reporter such as `lambda model: self.count` reading the old model.
"""

import copyreg
import io
import pickle
from contextlib import suppress
from types import CellType, FunctionType, ModuleType
from typing import Any

import mesa
import numpy as np

from covidabm.agents.people import People
from covidabm.basics.configurable import Configurable
from covidabm.city import City
from covidabm.engine.simulation import Simulation

_PLAIN = {int, float, str, bool, bytes, tuple, type(None)}


def copy_model(model: Any, run: Simulation) -> tuple[Any, list[FunctionType]]:
    """The copy, and the functions that were made anew so that they refer to it."""
    buffer = io.BytesIO()
    packer = _Packer(buffer, model, run)
    packer.dump(model)
    done = 0
    while done < len(packer.cells):  # What a cell holds may lead to more functions.
        packer.dump(packer.cells[done][1])
        done += 1
    buffer.seek(0)
    unpacker = _Unpacker(buffer, packer.taken)
    twin = unpacker.load()
    for cell, _ in packer.cells:
        cell.cell_contents = unpacker.load()
    for problem in dict.fromkeys(packer.problems):
        twin.caution(problem)
    return twin, [each for each in packer.taken.values() if isinstance(each, FunctionType)]


class _Packer(pickle.Pickler):
    def __init__(self, file: io.BytesIO, model: Any, run: Simulation) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._model, self._seen = model, list[Any]()
        self._attributes = {id(v) for v in vars(model).values() if type(v) not in _PLAIN}
        self._columns = [*run.columns.of_person.values(), *run.columns.of_home.values()]
        shared = (value for value in vars(run.city).values() if isinstance(value, np.ndarray))
        self.taken: dict[int, Any] = {id(array): array for array in shared}
        """By the id of an object that is not pickled, what stands for it in the copy."""
        self.cells: list[tuple[CellType, Any]] = []
        self.problems: list[str] = []

    def persistent_id(self, value: Any) -> int | None:
        if type(value) in _PLAIN:
            return None
        if id(value) not in self.taken:
            if isinstance(value, type | ModuleType | City):
                self._take(value, value)
            elif isinstance(value, FunctionType):
                self._take(value, self._rebound(value))
            elif type(value) is np.ndarray and not value.dtype.hasobject:
                self._take(value, self._copy_of(value))
            elif isinstance(value, np.ndarray) and self._is_view_of_column(value):
                self._take(value, self._copy_of(value).view(type(value)))
            else:
                return None
        return id(value)

    def reducer_override(self, value: Any) -> Any:
        with suppress(TypeError):
            reduce = copyreg.dispatch_table.get(type(value))
            return reduce(value) if reduce else value.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        self.problems.append(
            f"A {type(value).__name__} that the model holds cannot be copied, so the copy shares "
            "it with the original."
        )
        stand_in = object()
        self._take(stand_in, value)
        return _itself, (stand_in,)

    def _take(self, value: Any, replacement: Any) -> None:
        self._seen.append(value)  # Or another object could get its id.
        self.taken[id(value)] = replacement

    def _is_view_of_column(self, array: np.ndarray) -> bool:
        return self._column_behind(array) is not None

    def _column_behind(self, array: np.ndarray) -> np.ndarray | None:
        place = array.__array_interface__["data"][0], array.shape, array.strides, array.dtype
        for column in self._columns:
            there = (
                column.__array_interface__["data"][0],
                column.shape,
                column.strides,
                column.dtype,
            )
            if column is not array and there == place:
                return column
        return None

    def _copy_of(self, array: np.ndarray) -> np.ndarray:
        if (column := self._column_behind(array)) is None:
            copied = array.copy()
        else:  # Such as a `model.people.state` that was kept, and must go on following it.
            self.persistent_id(column)
            copied = self.taken[id(column)].view()
        copied.flags.writeable = array.flags.writeable
        return copied

    def _rebound(self, function: FunctionType) -> FunctionType:
        if any(
            function.__globals__.get(name) is self._model for name in function.__code__.co_names
        ):
            self.problems.append(
                f"{function.__qualname__} names the original model as a global variable, and goes "
                "on using it in the copy. Make it a method, or pass it the model."
            )
        cells = tuple(map(self._cell_for, function.__closure__ or ()))
        if all(new is old for new, old in zip(cells, function.__closure__ or (), strict=True)):
            return function
        code, names = function.__code__, function.__globals__
        rebound = FunctionType(code, names, function.__name__, function.__defaults__, cells)
        rebound.__kwdefaults__ = function.__kwdefaults__
        return rebound

    def _cell_for(self, cell: CellType) -> CellType:
        """A new one if it holds a part of the model, to be filled with the copy's."""
        try:
            held = cell.cell_contents
        except ValueError:
            return cell
        belongs = isinstance(held, mesa.Agent | People) or (
            isinstance(held, Configurable) and "_attached" in vars(held)
        )
        if not (belongs or held is self._model or id(held) in self._attributes):
            return cell
        self.cells.append((CellType(), held))
        return self.cells[-1][0]


class _Unpacker(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, taken: dict[int, Any]) -> None:
        super().__init__(file)
        self._taken = taken

    def persistent_load(self, key: Any) -> Any:
        return self._taken[key]


def _itself(value: Any) -> Any:
    return value
