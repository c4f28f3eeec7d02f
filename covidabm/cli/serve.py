"""`covidabm serve`."""

from typing import Any

import click

from covidabm.basics.errors import InputError
from covidabm.cli.options import overrides_from, scenario_options
from covidabm.cli.values import TEXT, whole_within


@click.command("serve")
@click.argument("scenario", type=TEXT, required=False)
@scenario_options
@click.option(
    "--port",
    type=whole_within(0, 65535),
    metavar="P",
    help="The port to serve on.  [default: 8765, or any free one]",
)
def command(scenario: str | None, port: int | None, **flags: Any) -> None:
    """Watch and steer a city in the browser, starting from a SCENARIO if one is given."""
    from covidabm.scenarios.scenario import Scenario
    from covidabm.viz.app import serve
    from covidabm.viz.app.offer import unnamed_opening

    overrides = overrides_from(**flags)
    for key in ("runs", "cities"):
        if overrides.get(key, 1) != 1:
            raise InputError(f"The page shows one run, so it takes no {key}. Use covidabm run.")
    if scenario is None:
        opening = unnamed_opening(overrides)
        scenario = opening.name if "name" in opening.model_fields_set else None
        overrides = {"scale": opening.scale} | overrides
    serve(Scenario.load(scenario, overrides), port=port)
