"""`covidabm scenarios`."""

import tomllib

import click

from covidabm.scenarios.source import builtin_scenarios, find_scenario, read_scenario, scenario_text


@click.command("scenarios")
@click.argument("name", required=False)
@click.option("--full", is_flag=True, help="Also spell out what it takes from those it extends.")
def command(name: str | None, full: bool) -> None:
    """List the built-in scenarios, or print the one called NAME to copy and edit."""
    if name:
        text = find_scenario(name).read_text(encoding="utf-8")
        click.echo(scenario_text(read_scenario(name)) if full else text, nl=False)
        return
    scenarios = builtin_scenarios()
    width, family = max(map(len, scenarios), default=0), None
    for name, path in scenarios.items():
        if path.parent != family:
            click.echo(("\n" if family else "") + f"{path.parent.name}:")
            family = path.parent
        description = tomllib.loads(path.read_text(encoding="utf-8")).get("description", "")
        click.echo(f"  {name:<{width}}  {description}")
