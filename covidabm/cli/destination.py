"""The folder that a command writes, and whether a repeated command may take it up again."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from covidabm.cli.interrupts import exit_interrupted, stopping_at_once
from covidabm.cli.options import output_folder
from covidabm.files.output import atomic_file

if TYPE_CHECKING:
    from covidabm.results import Results
    from covidabm.scenarios.scenario import Scenario

_KEPT = "runs"
_STAMP = ".request"


@dataclass(frozen=True)
class Destination:
    """What `--out`, `--overwrite` and `--report` ask for."""

    out: Path | None
    overwrite: bool
    report: bool
    stem: str = "results"

    def folder(self, ours: bool = False) -> Path:
        """The folder, checked before any work. If it is `ours`, it need not be empty."""
        return output_folder(self.out, self.overwrite or ours, self.stem)

    def stamped_request(self) -> str | None:
        """The request that wrote `--out`, unless something else has written there since."""
        if self.out is None or not (self.out / _STAMP).is_file():
            return None
        request, _, summary = (self.out / _STAMP).read_text("ascii", "replace").partition(" ")
        return request if summary == _summary_digest(self.out) else None

    def announce(self, results: Any, folder: Path) -> None:
        click.echo(results.describe())
        for caveat in getattr(results, "caveats", ()):
            click.echo(f"Note: {caveat}")
        page = f"; open {folder / 'report.html'}" if self.report else ""
        click.echo(f"Results are in {folder}{page}")

    def run_many(
        self,
        scenarios: Sequence["Scenario"],
        assemble: Callable[[list["Results"]], Any],
        workers: int | None,
        scheduler: str | None,
    ) -> None:
        """Run what the folder does not hold already, and save what `assemble` makes of it all."""
        from covidabm.basics.progress import activity
        from covidabm.ensembles import Workers

        request = request_for(scenarios)
        folder = self.folder(ours=self._holds_only_runs() or self.stamped_request() == request)
        try:
            with stopping_at_once():
                with Workers(workers, scheduler) as pool:
                    results = assemble(pool.run(scenarios, folder / _KEPT, progress=True))
                with activity("Writing the results"):
                    results.save(folder, overwrite=True, report=self.report)
        except KeyboardInterrupt:
            kept = len(list((folder / _KEPT).glob("[!.]*.run")))
            exit_interrupted(
                f"Stopped, with {kept} finished run{'s' * (kept != 1)} kept in {folder / _KEPT}. "
                f"To go on, repeat the command{'' if self.out else f' with --out {folder}'}."
            )
        stamp(folder, request)
        if pool.reused:
            click.echo(f"Reused {pool.reused} of the runs from {folder / _KEPT}.", err=True)
        self.announce(results, folder)

    def _holds_only_runs(self) -> bool:
        if self.out is None or not self.out.is_dir():
            return False
        return all(e.name == _KEPT or e.name.startswith(".partial-") for e in self.out.iterdir())


def request_for(scenarios: Sequence["Scenario"]) -> str:
    """A fingerprint that two commands share only if they would write the same results."""
    from covidabm.ensembles.cities import Cities
    from covidabm.ensembles.fingerprint import digest, run_key

    with closing(Cities()) as cities:
        return digest([(s.name, run_key(s, cities.data_digest(s))) for s in scenarios])


def stamp(folder: Path, request: str) -> None:
    with atomic_file(folder / _STAMP, overwrite=True) as draft:
        draft.write_text(f"{request} {_summary_digest(folder)}", "ascii")


def unstamp(folder: Path) -> None:
    (folder / _STAMP).unlink(missing_ok=True)


def _summary_digest(folder: Path) -> str:
    from covidabm.ensembles.fingerprint import file_digest

    summary = folder / "summary.json"
    return file_digest(summary) if summary.is_file() else ""
