"""Finding a policy from its `type` in a scenario file."""

import re
from collections.abc import Mapping
from typing import Any

from covidabm import policies
from covidabm.basics.errors import InputError, suggest
from covidabm.basics.plugins import find_class
from covidabm.policies.interface.policy import Policy


def builtin_policies() -> dict[str, type[Policy]]:
    exported = (getattr(policies, name) for name in policies.__all__)
    classes = (cls for cls in exported if isinstance(cls, type) and issubclass(cls, Policy))
    return {cls.type_name(): cls for cls in classes if cls is not Policy}


def policy_class(kind: str) -> type[Policy]:
    if kind == "covidabm.policies.base:Policy":  # As release 0.1 wrote it.
        return Policy
    if ":" in kind:
        return find_class(kind, Policy)
    builtin, name = builtin_policies(), re.sub(r"[ -]", "_", kind.strip().casefold())
    if name not in builtin:
        raise InputError(f"there is no policy '{kind}'. {suggest(kind, builtin)}")
    return builtin[name]


def policy_from_table(table: Mapping[str, Any]) -> Policy:
    settings = dict(table)
    if "type" not in settings:
        raise InputError(
            'it has no type. Add one, such as type = "lockdown"; or, to change a policy of the '
            "scenario that this extends, give that policy's name."
        )
    kind = str(settings.pop("type"))
    cls = policy_class(kind)
    try:
        return cls(**settings)
    except TypeError as error:
        raise InputError(f"{kind}: {error}. Check its settings.") from None
