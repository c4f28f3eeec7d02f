"""A pool that runs ensembles."""

from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Any, Self

import psutil
from tqdm import tqdm

from covidabm.basics.errors import InputError, warn
from covidabm.basics.progress import activity
from covidabm.basics.threads import usable_cores
from covidabm.basics.user_code.files import ever_read_by
from covidabm.basics.user_code.folders import import_from
from covidabm.city import City
from covidabm.city.synthetic import BYTES_PER_PERSON, check_population
from covidabm.ensembles.cities import Cities
from covidabm.ensembles.fingerprint import Inputs
from covidabm.ensembles.members import Finished, gather, members_of, run_member, with_modules
from covidabm.ensembles.processes import Processes
from covidabm.ensembles.store import RunStore
from covidabm.ensembles.task import Job
from covidabm.files.output import StrPath
from covidabm.results import Results
from covidabm.scenarios.scenario import Scenario

if TYPE_CHECKING:
    from covidabm.ensembles.cluster import Cluster

MAX_RUNS = 100_000
MAX_WORKERS = 512
_BYTES_PER_WORKER = 300_000_000
# Starting workers takes about as long as simulating this many person-days.
_WORTH_WORKERS = 60_000_000
_SMALLEST_COST = 50_000
"""Below this many people, a day takes much the same time."""
_MOST_UNPACKED = 20
_BAR = "{l_bar}{bar}| {n:.1f}/{total} runs [{elapsed}<{remaining}]"


class Workers:
    """A pool for any number of ensembles, which builds each city once. Use it in a `with`.

    Parameters
    ----------
    workers : int, optional
        How many local processes. By default, as many as the cores and the free memory allow,
        or none while the work is too small to repay starting them. With 1, all runs are made
        in this process. Results never depend on it.
    scheduler : str, or a Dask client or cluster, optional
        An existing Dask cluster to use instead.

    Attributes
    ----------
    reused : int
        How many runs have been taken from a `keep` folder so far.

    Examples
    --------
    >>> with Workers() as pool:
    ...     low, high = pool.run([Scenario(runs=4), Scenario(runs=4, seeding={"exposed": 500})])
    """

    def __init__(self, workers: int | None = None, scheduler: Any = None) -> None:
        if workers is not None and scheduler is not None:
            raise InputError(
                "Give workers or a scheduler, not both: a cluster has its own workers."
            )
        if workers is not None:
            check_workers(workers)
        self._workers, self._scheduler = workers, scheduler
        self._cities = Cities()
        self._processes: Processes | None = None
        self._cluster: Cluster | None = None
        self._person_days = 0
        self.reused = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the local workers and delete the cities' temporary files."""
        self._stop_workers()
        self._cities.close()

    def run(
        self, scenarios: Iterable[Scenario], keep: StrPath | None = None, progress: bool = False
    ) -> list[Results]:
        """The results of each scenario, in order, each with `runs` runs on each of its `cities`.

        Run k has the seed `seed + k`, and city c has `city_seed + c`.

        Parameters
        ----------
        scenarios : list of Scenario
        keep : str or path, optional
            A folder in which runs are stored as they finish. Any already there are reused.
        progress : bool
            Show a progress bar.
        """
        scenarios = _checked(scenarios)
        store = None if keep is None else RunStore(keep)
        members: dict[str, Scenario] = {}
        inputs: dict[str, Inputs] = {}
        keys = []
        self._cities.look_again()
        for scenario in scenarios:
            shared = Inputs(scenario, self._cities.data_digest(scenario))
            own = {
                shared.key(member) if store else str(len(members) + k): member
                for k, member in enumerate(members_of(scenario))
            }
            keys.append(list(own))
            members |= own
            inputs |= dict.fromkeys(own, shared)
        done: dict[str, Results] = {}

        def keep_in_memory(key: str, results: Results) -> None:
            is_small = len(members) <= _MOST_UNPACKED
            done[key] = results if is_small else results._packed(next(iter(done.values()), None))

        for key in members:
            if store and (found := store.get(key, inputs[key])):
                keep_in_memory(key, found)
        self.reused += len(done)
        missing = {key: member for key, member in members.items() if key not in done}
        hidden = None if progress and missing else True
        with (
            tqdm(
                total=len(members), initial=len(done), bar_format=_BAR, leave=False, disable=hidden
            ) as bar,
            closing(self._run_all(missing, inputs, bar)) as finishing,
        ):
            for key, finished in finishing:
                self._cities.check(members[key])
                if store and inputs[key].files_are_unchanged():
                    store.put(key, finished, inputs[key])
                keep_in_memory(key, finished.results)
                bar.update(len(done) - bar.n)
        gathered = [
            gather(s, [done[k] for k in own]) for s, own in zip(scenarios, keys, strict=True)
        ]
        for message in dict.fromkeys(w for results in gathered for w in results.about["warnings"]):
            warn(message)
        return gathered

    def _run_all(
        self, members: Mapping[str, Scenario], inputs: Mapping[str, Inputs], bar: tqdm
    ) -> Generator[tuple[str, Finished], None, None]:
        if self._scheduler is None and (count := self._local_count(members)) <= 1:
            for key, member in members.items():
                yield key, self._run_here(member, inputs[key], bar)
            return
        if not members:
            return
        try:
            self._start(count if self._scheduler is None else 0)
            jobs = {key: self._job(member, inputs[key], bar) for key, member in members.items()}
            yield from self._connect().run(jobs)
        except BaseException:
            self._stop_workers()  # They may be deep in runs that nobody now wants.
            raise

    def _call(
        self,
        function: Callable[..., Any],
        calls: Mapping[int, tuple[Any, ...]],
        population: int,
        days: int,
    ) -> Generator[tuple[int, Any], None, None]:
        """Other work on replicas, as it finishes. Each call simulates about so many days."""
        self._person_days += len(calls) * max(population, _SMALLEST_COST) * days
        usual = workers_that_fit(population) if self._person_days >= _WORTH_WORKERS else 1
        count = min(self._workers or usual, len(calls))
        if not calls or (self._scheduler is None and count <= 1):
            for key, arguments in calls.items():
                yield key, function(*arguments)
            return
        try:
            self._start(count)
            yield from self._connect().call(function, calls)
        except BaseException:
            self._stop_workers()
            raise

    def _start(self, count: int) -> None:
        if self._scheduler is None:
            self._processes = self._processes or Processes()
            self._processes.grow_to(count)
        else:
            self._connect()

    def _run_here(self, member: Scenario, inputs: Inputs, bar: tqdm) -> Finished:
        city, code = self._city(member, bar), inputs.code
        if code.imports_by_text and code.home:
            import_from(code.home)
        with with_modules(code.imported):
            results, read = run_member(member, city, lambda _: bar.update(1 / (member.days + 1)))
            return Finished(results, code.imported_by_text(), ever_read_by(code.sources) | read)

    def _job(self, member: Scenario, inputs: Inputs, bar: tqdm) -> Job:
        city = self._city(member, bar)
        # Files that the settings name are read here, since workers may not see them.
        whole = member._on_city(city).replace(city_rules=member.city_rules)  # For the run to check.
        return Job(whole, inputs, city, self._cities.file(member))

    def _city(self, member: Scenario, bar: tqdm) -> City:
        with activity("Building the city", shown=not (bar.disable or self._cities.has(member))):
            return self._cities.city(member)

    def _connect(self) -> "Cluster":
        from covidabm.ensembles.cluster import Cluster

        self._cluster = self._cluster or Cluster(self._scheduler, self._processes)
        return self._cluster

    def _stop_workers(self) -> None:
        processes, cluster = self._processes, self._cluster
        self._processes = self._cluster = None
        if processes:
            processes.close()
        if cluster:
            cluster.close()

    def _local_count(self, members: Mapping[str, Scenario]) -> int:
        if len(members) <= 1:
            return 1
        if self._workers is not None:
            return min(self._workers, len(members))
        sizes = [(self._cities.population(member), member.days) for member in members.values()]
        largest = max(people for people, _ in sizes)
        check_population(largest)
        self._person_days += sum(max(people, _SMALLEST_COST) * days for people, days in sizes)
        if self._person_days < _WORTH_WORKERS:
            return 1
        return min(len(members), workers_that_fit(largest))


def check_workers(workers: int) -> None:
    if workers not in range(1, MAX_WORKERS + 1):
        raise InputError(f"workers must be from 1 to {MAX_WORKERS}, not {workers!r}.")


def workers_that_fit(population: int) -> int:
    """How many runs of this size the cores and the free memory allow at once."""
    each = population * BYTES_PER_PERSON + _BYTES_PER_WORKER
    return max(1, min(usable_cores(), psutil.virtual_memory().available // each))


def _checked(scenarios: Iterable[Scenario]) -> list[Scenario]:
    checked = list(scenarios)
    if not all(isinstance(scenario, Scenario) for scenario in checked):
        raise InputError("Give a list of scenarios, such as [Scenario.load('my.toml')].")
    if (runs := sum(scenario.runs * scenario.cities for scenario in checked)) > MAX_RUNS:
        raise InputError(f"That is {runs:,} runs, and the limit is {MAX_RUNS:,}. Ask for fewer.")
    return checked
