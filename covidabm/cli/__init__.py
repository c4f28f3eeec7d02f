"""The `covidabm` command. Each subcommand imports what it needs only when it runs."""

import importlib
import sys
import warnings
from typing import Any

import click

from covidabm.basics.errors import CovidabmWarning, suggest
from covidabm.basics.imports import importing_quickly
from covidabm.basics.version import __version__
from covidabm.cli.failures import explaining_failures
from covidabm.cli.interrupts import exit_interrupted, stopping_at_once
from covidabm.files.inputs import noting_files

# Each is a module in this package with a click command named `command`.
_COMMANDS = (
    "run",
    "compare",
    "forecast",
    "plot",
    "city",
    "calibrate",
    "serve",
    "scenarios",
)


class _Group(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            ctx.fail(f"There is no command '{cmd_name}'. {suggest(cmd_name, _COMMANDS)}")
        with importing_quickly():
            return importlib.import_module(f"covidabm.cli.{cmd_name}").command

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        from covidabm.cli.options import warn_of_repeats

        name, command, words = super().resolve_command(ctx, args)
        if command:
            warn_of_repeats(command, words)
        return name, command, words

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.showwarning = _plain_warnings(warnings.showwarning)
            warnings.simplefilter("always", CovidabmWarning)
            try:
                with noting_files(), stopping_at_once(), explaining_failures():
                    return super().invoke(ctx)
            except KeyboardInterrupt:
                exit_interrupted("Stopped.")


def _plain_warnings(usual: Any) -> Any:
    shown: set[str] = set()

    def show(message: Any, category: type, *where: Any, **more: Any) -> None:
        if not issubclass(category, CovidabmWarning):
            usual(message, category, *where, **more)
        elif str(message) not in shown:
            shown.add(str(message))
            click.echo(f"Warning: {message}", err=True)

    return show


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Simulate an epidemic in a whole city, person by person, and compare interventions."""
    for stream in (sys.stdout, sys.stderr):
        # A console in a legacy code page must not crash on a ward's name.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
