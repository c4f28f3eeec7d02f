"""One run of the city model from the command line: progress, checkpoints and Ctrl-C."""

import datetime as dt
from dataclasses import dataclass, replace
from os.path import realpath
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from covidabm.basics.clock import day_number
from covidabm.basics.commands import command_line
from covidabm.basics.errors import InputError
from covidabm.basics.progress import activity
from covidabm.cli.destination import Destination, files_of, request_for
from covidabm.cli.interrupts import exit_interrupted, stopping_when_ready
from covidabm.engine.model import CityModel, redirect, watch
from covidabm.files.folders import CHECKPOINT, INTERRUPTED, RESULTS, RUNS, Folder, digest
from covidabm.files.inputs import note_output
from covidabm.files.output import check_free
from covidabm.results.headline import early_start
from covidabm.scenarios.scenario import Scenario

_PARTIAL = "partial"
"""The subfolder for the days done, where complete results must be left as they are."""


@dataclass(frozen=True)
class SingleRun:
    destination: Destination
    checkpoint: Path | None
    checkpoint_day: dt.date | int | None
    threads: int

    def start(self, scenario: Scenario) -> None:
        with self.destination.owned() as folder:
            stopped = _stopped_request(folder)
            if stopped and stopped == request_for([scenario]):
                self._check(folder, taken_up=True)
                self._finish(self._take_up(folder), folder, stopped, taken_up=True)
                return
            self._check(folder)
            self._day_to_save(scenario.start, 0, scenario.days)
            # Now, since the user's files may be edited while the run goes on.
            request = request_for([scenario])
            with activity("Building the city"):
                city = scenario._build_city(self.threads)
            self.destination.say_first(
                early_start(scenario.to_table(), city.population, city.census_population)
            )
            model = CityModel(city, settings=scenario, threads=self.threads)
            self._check(folder)  # Only now are all the inputs known.
            self._finish(model, folder, request)

    def resume(self, file: Path, source: str | None, overrides: dict[str, Any]) -> None:
        """Go on from a checkpoint, under the policies of `source` and `overrides` if given."""
        from covidabm.scenarios.variants import variant

        days = overrides.pop("days", None)
        if fixed := [key for key in overrides if key.partition(".")[0] not in ("policy", "name")]:
            raise InputError(
                f"{fixed[0]} cannot change in mid-run. With --resume, only the policies and "
                "the days can."
            )
        branches = bool(source or overrides)
        with self.destination.owned() as folder:
            stopped = None if branches else _stopped_request(folder)
            taken_up = bool(stopped) and realpath(file) == realpath(folder.path / CHECKPOINT)
            self._check(folder, taken_up)
            model = self._take_up(folder) if taken_up else self._load(file)
            policies = variant(source or model.settings, overrides) if branches else None
            redirect(model, policies, days)
            if watch(model).days_done >= watch(model).last_day:
                raise InputError(
                    f"{file} is at its run's last day, {model.day}. To go on, give a later one, "
                    f"such as --days {model.day + 30}."
                )
            request = stopped if taken_up and days is None else None
            self._finish(model, folder, request or "resumed", taken_up)

    def _load(self, file: Path) -> CityModel:
        with activity("Opening the checkpoint"):
            model = CityModel.load(file, threads=self.threads)
        click.echo(f"Going on from day {model.day}, {model.date}.", err=True)
        return model

    def _take_up(self, folder: Folder) -> CityModel:
        model = self._load(folder.path / CHECKPOINT)
        note_output(folder.path / CHECKPOINT)
        return model

    def _check(self, folder: Folder, taken_up: bool = False) -> None:
        self.destination.check(folder, "city", ours=taken_up and RESULTS not in folder.parts)
        ours = [*files_of("city"), "report.html", "plots", CHECKPOINT, _PARTIAL, RUNS]
        if self.checkpoint and realpath(self.checkpoint) in [
            realpath(folder.path / name) for name in ours
        ]:
            raise InputError(
                f"{self.checkpoint} is a name that the results need. Give --checkpoint another."
            )

    def _day_to_save(
        self, start: dt.date, reached: int, last: int, taken_up: bool = False
    ) -> int | None:
        if self.checkpoint is None:
            return None
        wanted = last if self.checkpoint_day is None else self.checkpoint_day
        day = day_number(wanted, start)
        if taken_up and day <= reached and self.checkpoint.is_file():
            return None
        if not reached <= day <= last:
            raise InputError(
                f"--checkpoint-day {wanted} is outside this run, which covers days {reached} to "
                f"{last}, counted from {start}."
            )
        check_free(self.checkpoint, self.destination.overwrite)
        return day

    def _finish(
        self, model: CityModel, folder: Folder, request: str, taken_up: bool = False
    ) -> None:
        run, destination = watch(model), self.destination
        last = run.last_day
        save_on = self._day_to_save(run.start, model.day, last, taken_up)
        bar = tqdm(total=last, initial=run.days_done, unit="day", leave=False, disable=None)
        with stopping_when_ready() as asked:

            def each_day(_: CityModel) -> None:
                bar.update()
                if model.day == save_on != last:
                    self._save_checkpoint(model)
                if asked.is_set() and model.day < last:
                    raise _Stop

            try:
                with bar:
                    if model.day == save_on:
                        self._save_checkpoint(model)
                    results = model.run(each_day=each_day)
            except _Stop:
                destination.write(folder, lambda into: _keep_days_done(model, into, request))
                exit_interrupted(self._how_to_resume(model, folder, save_on))
            try:
                destination.save(results, folder)
            finally:
                if save_on == last:
                    self._save_checkpoint(model)
        destination.announce(results, folder)
        if save_on is not None:
            click.echo(f"The checkpoint of day {save_on} is {self.checkpoint}")

    def _save_checkpoint(self, model: CityModel) -> None:
        assert self.checkpoint
        model.save(self.checkpoint, self.destination.overwrite)

    def _how_to_resume(self, model: CityModel, folder: Folder, save_on: int | None) -> str:
        # A scenario file that stands in the folder for the results' own must be named again.
        source = (
            [self.destination.source] if folder.kept else ["--resume", folder.path / CHECKPOINT]
        )
        words = ["run", *source, "--out", folder.path]
        if save_on is not None and save_on > model.day:
            words += ["--checkpoint", self.checkpoint, "--checkpoint-day", save_on]
        words += ["--overwrite"] * self.destination.overwrite
        words += ["--no-report"] * (not self.destination.report)
        where = f"The days done are in {folder.path}."
        if _is_occupied(folder):
            where = (
                f"The days done are in {folder.path / _PARTIAL}, and the rest of {folder.path} is "
                "as it was."
            )
        return (
            f"Stopped after day {model.day} of {watch(model).last_day}. {where} To go on:\n"
            f"  {command_line(*words)}"
        )


class _Stop(Exception):
    """The user has asked to stop, and a day has just ended."""


def _stopped_request(folder: Folder) -> str | None:
    """What asked for the interrupted run in a folder, if its checkpoint is still as written."""
    part = folder.parts.get(INTERRUPTED)
    if part is None or part.files.get(CHECKPOINT, "") != digest(folder.path / CHECKPOINT):
        return None
    return part.request


def _is_occupied(folder: Folder) -> bool:
    return RESULTS in folder.parts or bool(folder.kept)


def _keep_days_done(model: CityModel, folder: Folder, request: str) -> None:
    results = model.results()
    partial = {"days_done": model.day, "days_planned": watch(model).last_day}
    results = replace(results, about=results.about | {"partial": partial})
    folder.request = request
    with folder.writing(INTERRUPTED, replaces=[INTERRUPTED]) as draft:
        results.save(draft / _PARTIAL if _is_occupied(folder) else draft, report=False)
        model.save(draft / CHECKPOINT)
