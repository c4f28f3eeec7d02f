"""Taking every member through a list of courses, in legs that can be kept and shared out."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path

from tqdm import tqdm

from covidabm.basics.errors import InputError
from covidabm.ensembles import Workers
from covidabm.experiments.forecasting.course import Course
from covidabm.experiments.forecasting.members import Advanced, Member, advance
from covidabm.files.archive import is_archive, read_archive, write_archive

_FORMAT_VERSION = 1
_COURSES_IN_A_LEG, _REVISED = 12, 1.25
_BAR = "{l_bar}{bar}| [{elapsed}<{remaining}]"


def goes_on(before: Course, after: Course) -> bool:
    """Whether runs that were settled on one course can take up the other."""
    if before.basis != after.basis or before.settled > after.settled:
        return False
    then, now = (each.reported[: before.settled + 1].sum() + 50 for each in (before, after))
    return bool(1 / _REVISED < now / then < _REVISED)


def follow(
    courses: Sequence[Course],
    new: Callable[[int, int], Member],
    members: Sequence[Member | None],
    pool: Workers,
    population: int,
    keep: Path | None,
    fingerprint: str,
    progress: bool,
) -> list[Advanced]:
    """Each member after the last course, with its outlook for every one.

    A member that is None is made by `new`, from its rank and the position of its first course.
    """
    legs, count = list(_legs(courses)), len(members)
    keys = _keys(fingerprint, [courses[first:end] for first, end in legs])
    kept = {k: found for k in range(count) if keep and (found := _read(keep, k, count, keys))}
    done = {k: advanced for k, (_, advanced) in kept.items()}
    days = [_days(courses, first, end, members[0] is not None) for first, end in legs]
    already = sum(sum(days[: leg + 1]) for leg, _ in kept.values())
    hidden = None if progress else True
    with tqdm(
        total=count * sum(days), initial=already, bar_format=_BAR, leave=False, disable=hidden
    ) as bar:
        for leg, (first, end) in enumerate(legs):
            calls = {}
            for k in (k for k in range(count) if k not in kept or kept[k][0] < leg):
                member = done[k].member if first else members[k]
                if member is None or (first and not goes_on(courses[first - 1], courses[first])):
                    member = new(k, first)
                calls[k] = member, courses[first:end]
            with closing(pool._call(advance, calls, population, days[leg])) as finishing:
                for k, later in finishing:
                    done[k] = _joined(done[k], later) if first else later
                    if keep:
                        _write(keep, k, keys[leg], done[k])
                    bar.update(days[leg])
    return [done[k] for k in range(count)]


def discard(keep: Path) -> None:
    """Once the ensemble is saved, the legs that led to it are of no more use."""
    for file in keep.glob("forecast-*.run"):
        if is_archive(file, "run"):
            file.unlink()
    with suppress(OSError):
        keep.rmdir()


def _legs(courses: Sequence[Course]) -> Iterator[tuple[int, int]]:
    first = 0
    for k in range(1, len(courses)):
        if k - first == _COURSES_IN_A_LEG or not goes_on(courses[k - 1], courses[k]):
            yield first, k
            first = k
    yield first, len(courses)


def _days(courses: Sequence[Course], first: int, end: int, is_update: bool) -> int:
    is_new = not (goes_on(courses[first - 1], courses[first]) if first else is_update)
    ahead = sum(course.last_day - course.settled + 7 for course in courses[first:end])
    return ahead + is_new * courses[first].settled


def _keys(fingerprint: str, legs: list[Sequence[Course]]) -> list[str]:
    """For each leg, a digest of all that has led up to its end."""
    digest, keys = hashlib.sha256(fingerprint.encode()), []
    for courses in legs:
        for course in courses:
            digest.update(course.as_bytes())
        keys.append(digest.hexdigest())
    return keys


def _joined(earlier: Advanced, later: Advanced) -> Advanced:
    warnings = list(dict.fromkeys([*earlier.warnings, *later.warnings]))
    return later._replace(outlooks=earlier.outlooks + later.outlooks, warnings=warnings)


def _file(keep: Path, rank: int) -> Path:
    return keep / f"forecast-{rank}.run"


def _write(keep: Path, rank: int, key: str, done: Advanced) -> None:
    arrays = done.member.arrays() | {"infected": done.infected_by_ward}
    arrays |= {f"outlook {k}": outlook for k, outlook in enumerate(done.outlooks)}
    header = {"key": key, "outlooks": len(done.outlooks), "warnings": done.warnings}
    write_archive(_file(keep, rank), "run", _FORMAT_VERSION, header, arrays, overwrite=True)


def _read(keep: Path, rank: int, count: int, keys: list[str]) -> tuple[int, Advanced] | None:
    """The last leg that a member has done of these, and its work so far."""
    try:
        header, arrays = read_archive(_file(keep, rank), "run", _FORMAT_VERSION)
    except InputError:
        return None
    if header.get("key") not in keys:
        return None
    outlooks = [arrays[f"outlook {k}"] for k in range(header["outlooks"])]
    member = Member.from_arrays(rank, count, arrays)
    done = Advanced(member, outlooks, arrays["infected"], header["warnings"])
    return keys.index(header["key"]), done
