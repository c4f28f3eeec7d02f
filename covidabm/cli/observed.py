"""`--observed`, `--place` and `--column`, for every command that reads a reported series."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from covidabm.basics.errors import InputError
from covidabm.cli.options import refuse_flags, together
from covidabm.cli.values import PATH, TEXT

if TYPE_CHECKING:
    import pandas as pd


def observed_options(purpose: str) -> Callable[[Any], Any]:
    """Pass what these give to `observed_from`."""
    return together(
        click.option("--observed", type=PATH, metavar="FILE", help=purpose),
        click.option(
            "--place", type=TEXT, metavar="NAME", help="The place to read, if FILE has several."
        ),
        click.option(
            "--column",
            "columns",
            multiple=True,
            metavar="ROLE=HEADING",
            help="Say which column of FILE is which, as in deaths=deceduti for a running total, "
            "or new_deaths= for a day's or a week's count. May be repeated.",
        ),
    )


def observed_from(
    path: Path | None, place: str | None, columns: tuple[str, ...], *also: str
) -> "pd.DataFrame | None":
    """The file's cases, deaths and the series named in `also`."""
    if path is None:
        refuse_flags("without --observed FILE.", place=place, column=columns)
        return None

    from covidabm.observed.series import read_series

    return read_series(path, also, place, columns_from(columns))


def columns_from(columns: tuple[str, ...]) -> dict[str, str]:
    named: dict[str, str] = {}
    for text in columns:
        role, _, heading = (part.strip() for part in text.partition("="))
        if not (role and heading):
            raise InputError(f"'{text}' needs ROLE=HEADING, as in --column deaths=deceduti.")
        if named.setdefault(role, heading) != heading:
            raise InputError(f"--column names two columns for {role}. Give one.")
    return named


def say_what_was_read(reports: "pd.DataFrame | None") -> None:
    """Call it beside the results, so that a mistake still gets one line."""
    if reports is not None:
        click.echo(reports.attrs["reading"])
