"""In version 6 a replica did not follow outbreaks in its schools, workplaces and wards."""

from covidabm.engine.checkpoints.migrations.common import Contents


def migrate(old: Contents) -> Contents:
    if outbreak := old["simulation"]["spread"]["outbreak"]:
        outbreak |= {"in_groups": {}, "chains": None}
    return old
