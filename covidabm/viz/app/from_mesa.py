"""The parts of Mesa's SolaraViz that the page is built on."""

import warnings

with warnings.catch_warnings():
    # On import, Solara finds fault with one of Mesa's components that the page does not use.
    warnings.filterwarnings("ignore", ".*ComponentsView")
    from mesa.visualization.solara_viz import ModelController
    from mesa.visualization.utils import force_update, update_counter

__all__ = ["ModelController", "force_update", "update_counter"]
