"""In version 3 an agent was always one person."""

import numpy as np

from covidabm.engine.checkpoints.migrations.common import Contents


def migrate(old: Contents) -> Contents:
    run = old["simulation"]
    run["ledger"]["by_age"] = {}
    run["immunity"]["replaced"] = np.empty(0, np.uint16)
    run["progression"]["expected"] = run["spread"]["outbreak"] = None
    return old
