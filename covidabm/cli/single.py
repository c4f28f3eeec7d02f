"""One run of the city model from the command line: progress, checkpoints and Ctrl-C."""

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from covidabm.basics.clock import day_number
from covidabm.basics.errors import InputError
from covidabm.basics.progress import activity
from covidabm.basics.settings import parse_day
from covidabm.cli.destination import Destination, request_for, stamp, unstamp
from covidabm.cli.interrupts import exit_interrupted, stopping_when_ready
from covidabm.engine.model import CityModel, redirect, watch
from covidabm.files.output import check_free
from covidabm.scenarios.scenario import Scenario

_INTERRUPTED = "interrupted.checkpoint"


@dataclass(frozen=True)
class SingleRun:
    destination: Destination
    checkpoint: Path | None
    checkpoint_day: str | None

    def start(self, scenario: Scenario) -> None:
        out, earlier = self.destination.out, self.destination.stamped_request()
        if out and (out / _INTERRUPTED).is_file() and earlier == request_for([scenario]):
            self._finish(_load(out / _INTERRUPTED), out, earlier, taken_up=True)
            return
        folder = self.destination.folder()
        self._day_to_save(scenario, reached=0)
        with activity("Building the city"):
            model = CityModel(settings=scenario)
        self._finish(model, folder, scenario)

    def resume(self, file: Path, source: str | None, overrides: dict[str, Any]) -> None:
        """Go on from a checkpoint, under the policies of `source` and `overrides` if given."""
        from covidabm.scenarios.variants import variant

        days = overrides.pop("days", None)
        if fixed := [key for key in overrides if key.partition(".")[0] not in ("policy", "name")]:
            raise InputError(
                f"{fixed[0]} cannot change in mid-run. With --resume, only the policies and "
                "the days can."
            )
        out, earlier = self.destination.out, self.destination.stamped_request()
        branches = bool(source or overrides)
        taken_up = bool(
            out and earlier and not branches and file.resolve() == (out / _INTERRUPTED).resolve()
        )
        folder = self.destination.folder(ours=taken_up)
        model = _load(file)
        redirect(model, variant(source or model.settings, overrides) if branches else None, days)
        if watch(model).days_done >= watch(model).last_day:
            raise InputError(
                f"{file} is at its run's last day, {model.day}. To go on, give a later one, such "
                f"as --days {model.day + 30}."
            )
        request = earlier if taken_up and days is None else None
        self._finish(model, folder, request or "resumed", taken_up)

    def _day_to_save(self, scenario: Scenario, reached: int, taken_up: bool = False) -> int | None:
        if self.checkpoint is None:
            return None
        try:
            wanted = parse_day(
                scenario.days if self.checkpoint_day is None else self.checkpoint_day
            )
        except ValueError as error:
            raise InputError(f"--checkpoint-day {error}.") from None
        day = day_number(wanted, scenario.start)
        if taken_up and day <= reached and self.checkpoint.is_file():
            return None
        if not reached <= day <= scenario.days:
            raise InputError(
                f"--checkpoint-day {wanted} is outside this run, which covers days {reached} to "
                f"{scenario.days}, counted from {scenario.start}."
            )
        check_free(self.checkpoint, self.destination.overwrite)
        return day

    def _finish(
        self, model: CityModel, folder: Path, request: Scenario | str, taken_up: bool = False
    ) -> None:
        last, destination = watch(model).last_day, self.destination
        save_on = self._day_to_save(model.settings, model.day, taken_up)
        inside = self.checkpoint and self.checkpoint.resolve().is_relative_to(folder.resolve())
        overwrite = bool(destination.overwrite or taken_up or inside)
        bar = tqdm(
            total=last, initial=watch(model).days_done, unit="day", leave=False, disable=None
        )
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
                model.results().save(folder, overwrite, report=False)
                model.save(folder / _INTERRUPTED, overwrite=True)
                stamp(folder, request if isinstance(request, str) else request_for([request]))
                exit_interrupted(self._how_to_resume(model, folder, save_on))
            with activity("Writing the results"):
                results.save(folder, overwrite, destination.report)
            if save_on == last:
                self._save_checkpoint(model)
        unstamp(folder)
        if taken_up:
            (folder / _INTERRUPTED).unlink()
        destination.announce(results, folder)
        if save_on is not None:
            click.echo(f"The checkpoint of day {save_on} is {self.checkpoint}")

    def _save_checkpoint(self, model: CityModel) -> None:
        assert self.checkpoint
        model.save(self.checkpoint, self.destination.overwrite)

    def _how_to_resume(self, model: CityModel, folder: Path, save_on: int | None) -> str:
        words = ["covidabm", "run", "--resume", folder / _INTERRUPTED, "--out", folder]
        if save_on is not None and save_on > model.day:
            words += ["--checkpoint", self.checkpoint, "--checkpoint-day", save_on]
            words += ["--overwrite"] * self.destination.overwrite
        words += ["--no-report"] * (not self.destination.report)
        return (
            f"Stopped after day {model.day} of {watch(model).last_day}. The days done are in "
            f"{folder}. To go on:\n  {shlex.join(map(str, words))}"
        )


class _Stop(Exception):
    """The user has asked to stop, and a day has just ended."""


def _load(file: Path) -> CityModel:
    with activity("Opening the checkpoint"):
        model = CityModel.load(file)
    click.echo(f"Going on from day {model.day}, {model.date}.", err=True)
    return model
