"""`covidabm serve`."""

from typing import Any

import click

from covidabm.cli.options import overrides_from, scenario_options


@click.command("serve")
@click.argument("scenario", required=False)
@scenario_options
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="P",
    help="The port to serve on.  [default: 8765, or any free one]",
)
def command(scenario: str | None, port: int | None, **flags: Any) -> None:
    """Watch and steer a city in the browser, starting from a SCENARIO if one is given."""
    from covidabm.scenarios.scenario import Scenario
    from covidabm.viz.app import serve

    overrides = overrides_from(**flags)
    serve(Scenario.load(scenario, overrides), port=port)
