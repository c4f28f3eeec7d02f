"""A policy's attributes, under the names that checkpoints give them."""

from typing import Any

import numpy as np

from covidabm.agents.people import Columns
from covidabm.basics.errors import InputError
from covidabm.engine.policies.tenure import state_of
from covidabm.policies import Policy


def policy_snapshot(policy: Policy, columns: Columns) -> dict[str, Any]:
    """Settings and a user's own attributes keep their names; built-in state has `_stored_as`."""
    attributes, live = state_of(policy), columns.snapshot().values()
    for name, value in attributes.items():
        if isinstance(value, np.ndarray) and any(np.may_share_memory(value, c) for c in live):
            raise InputError(
                f"{policy.label}.{name} is one of the model's own columns, and would stop "
                "changing after a checkpoint. Read it from model.people each time, or copy it."
            )
    names = _stored_names(type(policy))
    built_in = {
        stored: attributes.pop(name) for name, stored in names.items() if name in attributes
    }
    return {"attributes": attributes, "built_in": built_in}


def restore_policy(policy: Policy, saved: dict[str, Any]) -> None:
    names = {stored: name for name, stored in _stored_names(type(policy)).items()}
    vars(policy).update(saved["attributes"])
    vars(policy).update({names[stored]: value for stored, value in saved["built_in"].items()})


def _stored_names(cls: type[Policy]) -> dict[str, str]:
    tables = (vars(parent).get("_stored_as", {}) for parent in cls.__mro__)
    return {name: stored for table in tables for name, stored in table.items()}
