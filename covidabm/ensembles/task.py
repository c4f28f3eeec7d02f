"""One run on a worker, which first checks that it has what the client has."""

import os
import pickle
import threading
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from covidabm.basics.errors import InputError
from covidabm.basics.plugins import carry_frames
from covidabm.basics.user_code.files import content_of, ever_read_by, stamp_of
from covidabm.basics.user_code.folders import forget_edited, import_from
from covidabm.basics.user_code.ownership import is_users_module
from covidabm.basics.user_code.sources import differing, loaded_sources, own_modules
from covidabm.city import City
from covidabm.ensembles.cities import CityFile
from covidabm.ensembles.fingerprint import Inputs, environment
from covidabm.ensembles.members import Finished, run_member, with_modules
from covidabm.ensembles.shipping import dumps, pack
from covidabm.scenarios.scenario import Scenario

# A process has one `sys.modules`, so runs that import as they go take turns.
_importing = threading.Lock()


@dataclass(frozen=True)
class Task:
    packed: bytes
    """The scenario, and the modules that its hooks import."""
    city: CityFile
    home: str | None
    """Where the client keeps the user's modules, if a hook imports any."""
    imports_by_text: bool
    modules: list[str]
    """Those that the worker may import for itself."""
    files: list[str]
    sources: set[str]


@dataclass(frozen=True)
class Job:
    """The client's side of a task."""

    member: Scenario
    inputs: Inputs
    city: City
    file: CityFile

    def pack(self) -> bytes:
        code = self.inputs.code
        installed = [name for name, module in code.modules.items() if not is_users_module(module)]
        task = Task(
            packed=pack(self.member, code.imported),
            city=self.file,
            home=str(code.home or "") if code.imported or code.imports_by_text else None,
            imports_by_text=code.imports_by_text,
            modules=[*installed, *code.imported],
            files=list(code.files),
            sources=code.sources,
        )
        return pickle.dumps(task)

    def read(self, reply: bytes) -> Finished:
        """The run, unless it failed or the worker made it from other code or data than ours."""
        if isinstance(answer := pickle.loads(reply), BaseException):
            raise answer
        finished, sources, files = answer
        code = self.inputs.code
        if code.imports_by_text and code.home:
            import_from(code.home)
        with with_modules(code.imported):
            other = [f"the module {name}" for name in differing(sources)]
        if self.inputs.files_are_unchanged():
            other += [file for file, ours in code.files.items() if files.get(file, ours) != ours]
        if other:
            raise InputError(
                f"A worker has another version of {other[0]} than this program has. Give both "
                "the same, and start them again."
            )
        # The run itself may have changed one of these, so it is not refused.
        finished.results.about["warnings"] += [
            f"A worker read another version of {file} than this machine now has."
            for file, theirs in files.items()
            if self.inputs.beside_code(file) and os.path.isfile(file) and content_of(file) != theirs
        ]
        return finished


def perform(wanted: dict[str, str], task: bytes, city: City | None) -> bytes | None:
    """The reply, or None if the city must be sent.

    The task stays packed until the check, since another Python could crash on its code.
    """
    _check_environment(wanted)
    try:
        return _perform(pickle.loads(task), city)
    except Exception as error:
        carry_frames(error)
        with suppress(Exception):
            pickle.loads(reply := dumps(error))
            return reply
        raise


def perform_call(wanted: dict[str, str], call: bytes) -> bytes:
    """The same for a function of covidabm's own, packed with its arguments."""
    _check_environment(wanted)
    function, arguments = pickle.loads(call)
    return pickle.dumps(function(*arguments))


def _check_environment(wanted: dict[str, str]) -> None:
    for name, ours in environment().items():
        if wanted.get(name) != ours:
            raise InputError(
                f"A worker has {name} {ours}, and this machine has {wanted.get(name, 'another')}, "
                "so their results could differ. Install the same on both, and restart the workers."
            )


def _perform(task: Task, sent: City | None) -> bytes | None:
    if (city := sent or _find(task.city)) is None:
        return None
    with nullcontext() if task.home is None else _importing:
        if task.home and os.path.isdir(task.home):
            import_from(Path(task.home))
            forget_edited(Path(task.home))
        try:
            member, modules = pickle.loads(task.packed)
        except ImportError as error:
            raise InputError(
                f"A worker cannot load your code: {error}. Install it there."
            ) from None
        with with_modules(modules):
            results, read = run_member(member, city)
            by_text = loaded_sources(own_modules()) if task.imports_by_text else {}
            sources = loaded_sources(task.modules) | by_text
    files = {file: found for file in task.files if (found := content_of(file))}
    finished = Finished(results, by_text, ever_read_by(task.sources) | read)
    return dumps((finished, sources, read | files))


def _find(file: CityFile) -> City | None:
    """The city in that file, if this machine has one there and it is the right one."""
    with suppress(OSError, InputError):
        if Path(file.path).is_file():
            return _open(file, stamp_of(os.stat(file.path)))
    return None


@lru_cache(maxsize=2)
def _open(file: CityFile, stamp: tuple[int, ...]) -> City | None:
    city = file.open()
    return city if city._digest == file.content else None
