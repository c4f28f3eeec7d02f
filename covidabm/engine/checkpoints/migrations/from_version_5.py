"""In version 5 a replica joined groups only by ward, and laid no quarantine on real groups."""

from covidabm.engine.checkpoints.migrations.common import Contents


def migrate(old: Contents) -> Contents:
    if outbreak := old["simulation"]["spread"]["outbreak"]:
        for real in filter(None, outbreak["real_groups"].values()):
            layout = 1, real.pop("blocks"), None
            real |= {"joined": real["group"], "layout": layout, "is_settled": True}
    for policy in old["policies"]:
        policy["tenure"]["orders"]["groups"] = []
    return old
