"""The browser page, on which a city's epidemic is watched and steered."""

import asyncio
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from covidabm.basics.errors import InputError
from covidabm.files.output import StrPath

if TYPE_CHECKING:
    from covidabm.policies import Policy
    from covidabm.scenarios.scenario import Scenario
    from covidabm.viz.app.offer import Offer


def serve(
    scenario: "Scenario | StrPath | None" = None,
    *,
    policies: "Iterable[Policy | type[Policy]]" = (),
    port: int | None = None,
    **changes: Any,
) -> None:
    """Serve the page to this computer alone, and print its address. Ctrl+C stops it.

    Parameters
    ----------
    scenario : Scenario, str or path, optional
        The scenario that the page opens with: a built-in one's name or a TOML file. Without one,
        the page stands for the city.
    policies : list of Policy or of Policy classes, optional
        Your own, which get controls from their settings. A policy starts switched on, with its
        own dates; a class starts switched off.
    port : int, optional
        By default 8765 or, if that is taken, any free port.
    **changes
        Any other setting of a `Scenario`, such as `city`, `population`, `seed` or `days`.
    """
    from covidabm.viz.app import server

    if _in_event_loop():
        raise InputError("serve() cannot run in a notebook. Use covidabm.page() there.")
    with server.listen(port) as listener:
        server.run(_offer(scenario, policies, changes), listener)


def page(
    scenario: "Scenario | StrPath | None" = None,
    *,
    policies: "Iterable[Policy | type[Policy]]" = (),
    **changes: Any,
) -> Any:
    """The page as a Solara element: the last line of a Jupyter cell shows it.

    The parameters are those of `serve`.
    """
    import solara.checks

    from covidabm.viz.app.dashboard import Dashboard

    # The first time it shows in a notebook, Solara would report to its makers' site.
    solara.checks.should_perform_jupyter_check = lambda: False
    return Dashboard(_offer(scenario, policies, changes))


def _offer(scenario: Any, policies: Any, changes: dict[str, Any]) -> "Offer":
    from covidabm.viz.app.offer import Offer, unnamed_opening

    if scenario is None:
        scenario = unnamed_opening(changes, bool(policies))
    return Offer(scenario, policies, changes)


def _in_event_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
