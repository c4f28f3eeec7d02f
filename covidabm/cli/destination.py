"""The folder that a command writes, and whether a repeated command may take it up again."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from covidabm.basics.commands import quoted
from covidabm.basics.errors import InputError
from covidabm.basics.progress import activity
from covidabm.cli.interrupts import exit_interrupted
from covidabm.files.folders import (
    FILES_OF,
    INTERRUPTED,
    RESULTS,
    RUNS,
    Folder,
    Obstacle,
    claim,
    claim_new,
)

if TYPE_CHECKING:
    from covidabm.results import Results
    from covidabm.scenarios.scenario import Scenario

_SCENARIO = "scenario.toml"
_FIRST_PICTURE = {"calibration": "fit.png", "fit": "fit.png"} | dict.fromkeys(
    ("forecast", "backtest"), "plots/forecast.png"
)


@dataclass(frozen=True)
class Destination:
    """What `--out`, `--overwrite` and `--report` ask for."""

    out: Path | None
    overwrite: bool
    report: bool = False
    stem: str = "results"
    source: Path | None = None
    """The scenario file, if it is run just as it stands."""
    _said: list[str] = field(default_factory=list)

    @contextmanager
    def owned(self) -> Iterator[Folder]:
        """Own `--out` or, without it, a new folder."""
        if self.out is None and not self.overwrite:
            owning = claim_new(self.stem)
        else:
            owning = claim(self.out or self.stem, self.overwrite)
        with owning as folder:
            there = folder.path / _SCENARIO
            if self.source and there.is_file() and there.samefile(self.source):
                folder.kept.add(_SCENARIO)
            yield folder

    def check(self, folder: Folder, kind: str, ours: bool = False) -> None:
        """Before any work, refuse a folder that could not take results of this kind.

        If it is `ours`, it need not be empty.
        """
        if not ours:
            folder.require_empty()
        report = ["report.html", _FIRST_PICTURE.get(kind, "plots/overview.png")] * self.report
        repeated = folder.parts[RESULTS].files if ours and RESULTS in folder.parts else ()
        folder.check([*files_of(kind), *report, *([] if self.overwrite else repeated)])

    def save(self, results: Any, folder: Folder) -> None:
        with activity("Writing the results"):
            self.write(folder, lambda into: results.save(into.path, True, self.report))
        if self.overwrite:
            folder.drop_unused_runs()

    def write(self, folder: Folder, writer: Callable[[Folder], Any]) -> None:
        """If a file has got in the way since the check, the work is not lost for it."""
        try:
            writer(folder)
        except Obstacle as error:
            with claim_new(self.stem) as spare:
                writer(spare)
            raise InputError(f"{error} This time, the results are in {spare.path}.") from None

    def say_first(self, line: str) -> None:
        """Give the summary's first line ahead of the run and its warnings."""
        if line:
            self._said.append(line)
            click.echo(line)

    def announce(self, results: Any, folder: Folder) -> None:
        click.echo("\n".join(k for k in results.describe().split("\n") if k not in self._said))
        for caveat in getattr(results, "caveats", ()):
            click.echo(f"Note: {caveat}")
        page = f"; open {folder.path / 'report.html'}" if self.report else ""
        click.echo(f"Results are in {folder.path}{page}")

    def run_once(self, kind: str, work: Callable[[], Any]) -> None:
        """For work that is too quick to be worth keeping in parts."""
        with self.owned() as folder:
            self.check(folder, kind)
            results = work()
            self.save(results, folder)
        self.announce(results, folder)

    @contextmanager
    def keeping_runs(self, kind: str, request: str | None = None) -> Iterator[Folder]:
        """Own a folder whose finished runs outlast an interruption.

        It need not be empty if it holds runs but no results yet, or the results of `request`.
        """
        with self.owned() as folder:
            parts = folder.parts
            if RESULTS in parts:
                ours = request is not None and parts[RESULTS].request == request
            else:
                ours = bool(folder.stored_runs()) and INTERRUPTED not in parts
            self.check(folder, kind, ours)
            folder.request = request
            try:
                yield folder
            except KeyboardInterrupt:
                exit_interrupted(self._how_to_go_on(folder))

    def run_many(
        self,
        kind: str,
        scenarios: Sequence["Scenario"],
        assemble: Callable[[list["Results"]], Any],
        workers: int | None,
        scheduler: str | None,
    ) -> None:
        """Run what the folder does not hold already, and save what `assemble` makes of it all."""
        from covidabm.ensembles import Workers

        with self.keeping_runs(kind, request_for(scenarios)) as folder:
            with Workers(workers, scheduler) as pool:
                results = assemble(pool.run(scenarios, folder.path / RUNS, progress=True))
            self.save(results, folder)
        if pool.reused:
            click.echo(f"Reused {pool.reused} of the runs from {folder.path / RUNS}.", err=True)
        self.announce(results, folder)

    def _how_to_go_on(self, folder: Folder) -> str:
        if not (kept := len(folder.stored_runs())):
            return "Stopped before any run had finished."
        same = "." if self.out or self.overwrite else f" with --out {quoted(folder.path)}"
        return (
            f"Stopped, with {kept} finished run{'s' * (kept != 1)} kept in {folder.path / RUNS}. "
            f"To go on, repeat the command{same}"
        )


def files_of(kind: str) -> list[str]:
    return ["summary.json", *FILES_OF[kind]]


def request_for(scenarios: Sequence["Scenario"]) -> str:
    """A fingerprint that two commands share only if they would write the same results."""
    from covidabm.ensembles.cities import Cities
    from covidabm.ensembles.fingerprint import digest, run_key

    with closing(Cities()) as cities:
        return digest([(s.name, run_key(s, cities.data_digest(s))) for s in scenarios])
