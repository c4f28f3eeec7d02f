"""In version 4 a replica did not follow the real groups of a user's space."""

from covidabm.engine.checkpoints.migrations.common import Contents


def migrate(old: Contents) -> Contents:
    if outbreak := old["simulation"]["spread"]["outbreak"]:
        outbreak["real_groups"] = {}
    return old
