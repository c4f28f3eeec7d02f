"""The options that several commands share."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import click

from covidabm.basics.errors import InputError, suggest, warn
from covidabm.cli.values import PATH, TEXT, WHOLE, whole_within
from covidabm.scenarios.source import parse_overrides

OF_THE_CITY = ("city", "population", "scale", "seed", "runs", "cities")
F = TypeVar("F", bound=Callable[..., Any])


def together(*options: Callable[[F], F]) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def _valid_workers(ctx: click.Context, param: click.Parameter, workers: int | None) -> int | None:
    if workers is not None:
        from covidabm.ensembles.workers import check_workers

        check_workers(workers)
    return workers


# Each flag that several commands have is made here, so that it means the same in all.
city_option = click.option(
    "--city", type=TEXT, metavar="NAME|FOLDER|FILE", help="bengaluru, mumbai, or your own."
)
seed_option = click.option(
    "--seed", type=whole_within(0, 2**63 - 1), metavar="S", help="Random seed.  [default: 1]"
)
set_option = click.option(
    "--set",
    "assignments",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change any setting, as in policy.lockdown.compliance=0.5. May be repeated.",
)


def population_option(default: str = "100000") -> Any:
    return click.option(
        "--population", type=WHOLE, help=f"People to simulate.  [default: {default}]"
    )


def runs_option(meaning: str) -> Any:
    return click.option("--runs", type=WHOLE, metavar="K", help=meaning)


def from_option(meaning: str) -> Any:
    return click.option("--from", "start_from", type=PATH, metavar="DIR", help=meaning)


def out_option(metavar: str, meaning: str) -> Any:
    return click.option("--out", type=PATH, metavar=metavar, help=meaning)


scenario_options: Any = together(
    city_option,
    population_option(),
    click.option(
        "--scale",
        type=TEXT,
        metavar="city|replica",
        help="With city, all counts are the real city's, whatever --population.",
    ),
    click.option("--days", type=WHOLE, metavar="D", help="Days to simulate.  [default: 120]"),
    seed_option,
    set_option,
)
"""Pass what these give to `overrides_from`."""

output_options: Any = together(
    out_option("DIR", "Folder for the results."),
    click.option("--overwrite", is_flag=True, help="Replace earlier results in that folder."),
    click.option("--report/--no-report", default=True, help="Draw the plots and report.html."),
)

worker_options: Any = together(
    click.option(
        "--workers",
        type=WHOLE,
        callback=_valid_workers,
        metavar="W",
        help="Local processes.  [default: one a core, as memory allows]",
    ),
    click.option(
        "--scheduler", type=TEXT, metavar="ADDRESS", help="Run on this Dask cluster instead."
    ),
)

ensemble_options: Any = together(
    runs_option("Runs on each city, with random seeds S, S+1, ..."),
    click.option("--cities", type=WHOLE, metavar="C", help="Synthetic cities.  [default: 1]"),
    worker_options,
)
"""`runs` and `cities` are settings of a scenario; `workers` and `scheduler` go to `Workers`."""


def refuse_flags(reason: str, **flags: Any) -> None:
    """Stop if any of these flags was given. `reason` goes on from "--flag cannot be used"."""
    given = [f"--{name.replace('_', '-')}" for name, v in flags.items() if v not in (None, ())]
    if given:
        raise InputError(f"{' and '.join(given)} cannot be used {reason}")


def refuse_for_regional(model: str, draws: bool = False, **flags: Any) -> None:
    """`--runs` and `--seed` are let through if the command `draws` settings at random."""
    from covidabm.regional import MODELS

    if model not in MODELS:
        raise InputError(f"There is no model '{model}'. {suggest(model, ['city', *MODELS])}")
    refuse_flags(
        f"with the '{model}' model, which has no synthetic city and no chance, and runs quickly. "
        "Change its settings with --days and --set, or draw them from [ranges].",
        **{name: v for name, v in flags.items() if not (draws and name in ("runs", "seed"))},
    )


def overrides_from(assignments: tuple[str, ...], **flags: Any) -> dict[str, Any]:
    """`--set` and the flags that were given, as dotted keys."""
    overrides = parse_overrides(assignments)
    keys = Counter(text.partition("=")[0].strip() for text in dict.fromkeys(assignments))
    for key in (key for key, times in keys.items() if times > 1):
        warn(f"--set gives {key} more than once. Only the last counts.")
    for key, value in flags.items():
        if value is not None and overrides.setdefault(key, value) != value:
            raise InputError(
                f"--{key} {value} and --set {key}={overrides[key]} disagree. Give one."
            )
    return overrides | {key: value for key, value in flags.items() if value is not None}


def warn_of_repeats(command: click.Command, words: Sequence[str]) -> None:
    """Scripts override a flag by giving it again, but people may expect both to count."""
    given = Counter(word.partition("=")[0] for word in words)
    for option in command.params:
        takes_one = isinstance(option, click.Option) and not (option.multiple or option.is_flag)
        if takes_one and given[option.opts[0]] > 1:
            warn(f"{option.opts[0]} is given more than once. Only the last counts.")
