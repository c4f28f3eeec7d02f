"""The options that several commands share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from covidabm.basics.errors import InputError, suggest
from covidabm.scenarios.source import parse_overrides

F = TypeVar("F", bound=Callable[..., Any])


class _People(click.ParamType):
    name = "N"

    def convert(self, value: Any, param: Any, ctx: Any) -> int:
        text = re.sub(r"(?<=\d)[,_](?=\d\d)", "", str(value))
        if not re.fullmatch(r"-?\d{1,30}(\.\d+)?([eE]\d)?", text) or float(text) % 1:
            self.fail(f"{value!r} is not a whole number, such as 100000 or 12,300,000.", param, ctx)
        return int(float(text))


PEOPLE = _People()


def together(*options: Callable[[F], F]) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


scenario_options: Any = together(
    click.option("--city", metavar="NAME|FOLDER|FILE", help="bengaluru, mumbai, or your own."),
    click.option("--population", type=PEOPLE, help="People to simulate.  [default: 100000]"),
    click.option("--days", type=int, metavar="D", help="Days to simulate.  [default: 120]"),
    click.option("--seed", type=int, metavar="S", help="Random seed.  [default: 1]"),
    click.option(
        "--set",
        "assignments",
        multiple=True,
        metavar="KEY=VALUE",
        help="Change any setting, as in policy.lockdown.compliance=0.5. May be repeated.",
    ),
)
"""Pass what these give to `overrides_from`."""

output_options: Any = together(
    click.option("--out", type=Path, metavar="DIR", help="Folder for the results."),
    click.option("--overwrite", is_flag=True, help="Replace earlier results in that folder."),
    click.option("--report/--no-report", default=True, help="Draw the plots and report.html."),
)

ensemble_options: Any = together(
    click.option(
        "--runs", type=int, metavar="K", help="Runs on each city, with random seeds S, S+1, ..."
    ),
    click.option("--cities", type=int, metavar="C", help="Synthetic cities.  [default: 1]"),
    click.option(
        "--workers",
        type=int,
        metavar="W",
        help="Local processes.  [default: one a core, as memory allows]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead."),
)
"""`runs` and `cities` are settings of a scenario; `workers` and `scheduler` go to `Workers`."""


def refuse_flags(reason: str, **flags: Any) -> None:
    """Stop if any of these flags was given. `reason` goes on from "--flag cannot be used"."""
    given = [f"--{name.replace('_', '-')}" for name, v in flags.items() if v not in (None, ())]
    if given:
        raise InputError(f"{' and '.join(given)} cannot be used {reason}")


def refuse_for_regional(model: str, **flags: Any) -> None:
    from covidabm.regional import MODELS

    if model not in MODELS:
        raise InputError(f"There is no model '{model}'. {suggest(model, ['city', *MODELS])}")
    refuse_flags(
        f"with the '{model}' model, which has no synthetic city and no chance, and makes one "
        "quick run. Change its settings with --days and --set.",
        **flags,
    )


def overrides_from(assignments: tuple[str, ...], **flags: Any) -> dict[str, Any]:
    """`--set` and the flags that were given, as dotted keys."""
    return parse_overrides(assignments) | {k: v for k, v in flags.items() if v is not None}
