"""`covidabm scenarios`."""

import tomllib

import click

from covidabm.basics.errors import InputError
from covidabm.cli.values import TEXT
from covidabm.files.tables import read_text
from covidabm.scenarios.source import builtin_scenarios, find_scenario, read_scenario, scenario_text

_TO_START_FROM = (
    *("mumbai-2020", "bengaluru-2020", "bengaluru-no-intervention"),
    *("india-air", "kerala", "india-ages"),
)
_FAMILIES = {
    "cities": "replicas that stand for their cities",
    "journal": "the journal paper's timelines and case studies (Agrawal and others, 2020)",
    "regional": "the three coarser models of India",
    "report": "the working paper on unlocking the lockdown (IISc-TIFR, April 2020)",
}


@click.command("scenarios")
@click.argument("name", type=TEXT, required=False)
@click.option("--full", is_flag=True, help="Also spell out what it takes from those it extends.")
def command(name: str | None, full: bool) -> None:
    """List the built-in scenarios, or print the one called NAME to copy and edit."""
    if full and not name:
        raise InputError("--full spells out one scenario. Give its name.")
    if name:
        text = read_text(find_scenario(name))
        click.echo(scenario_text(read_scenario(name)) if full else text, nl=False)
        return
    scenarios = builtin_scenarios()
    width = max(map(len, scenarios))
    lists = {"Start from one of these:": list(_TO_START_FROM)}
    for name, path in scenarios.items():
        family = path.parent.name
        heading = f"{family}: {_FAMILIES.get(family, '')}".rstrip()
        lists.setdefault(heading, []).append(name)
    for heading, names in lists.items():
        click.echo(heading)
        for name in names:
            table = tomllib.loads(scenarios[name].read_text(encoding="utf-8"))
            click.echo(f"  {name:<{width}}  {table.get('description', '')}")
        click.echo()
    click.echo(f"If in doubt, start with: covidabm run {_TO_START_FROM[0]}")
