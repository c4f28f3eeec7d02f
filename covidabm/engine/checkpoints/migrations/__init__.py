"""Bringing the checkpoints of earlier releases up to today's format, a version at a time.

A migration is a record of an old format, so it spells its names out and never changes.
"""

from covidabm.engine.checkpoints.migrations import (
    from_version_1,
    from_version_2,
    from_version_3,
    from_version_4,
    from_version_5,
    from_version_6,
)
from covidabm.engine.checkpoints.migrations.common import Contents
from covidabm.scenarios.version_1 import trim_age_lists


def migrate(contents: Contents, version: int) -> Contents:
    steps = (
        *(from_version_1, from_version_2, from_version_3),
        *(from_version_4, from_version_5, from_version_6),
    )
    for step in steps[version - 1 :]:
        contents = step.migrate(contents)
    return contents


def migrate_scenario(table: Contents, version: int) -> Contents:
    if version <= 2:
        trim_age_lists(table)
    return table


def migrate_mesa(header: Contents, version: int) -> Contents:
    part = from_version_1.mesa_part(header) if version == 1 else header["mesa"]
    return from_version_2.migrate_mesa(part) if version <= 2 else part
