"""A policy's or a space's attributes, under the names that checkpoints give them."""

from typing import Any

import numpy as np

from covidabm.agents.columns import Columns
from covidabm.basics.configurable import Configurable, state_of
from covidabm.basics.errors import InputError
from covidabm.basics.fields import offered_settings


def attributes_of(owner: Configurable, columns: Columns) -> dict[str, Any]:
    """Settings and a user's own attributes keep their names; built-in state has `_stored_as`."""
    attributes = state_of(owner)
    for name, value in attributes.items():
        if isinstance(value, np.ndarray) and columns.shares_memory_with(value):
            raise InputError(
                f"{owner.label}.{name} is one of the model's own columns, and would stop "
                "changing after a checkpoint. Read it from model.people each time, or copy it."
            )
    names = _stored_names(type(owner))
    built_in = {
        stored: attributes.pop(name) for name, stored in names.items() if name in attributes
    }
    return {"attributes": attributes, "built_in": built_in}


def restore_attributes(owner: Configurable, saved: dict[str, Any]) -> None:
    cls = type(owner)
    names = {stored: name for name, stored in _stored_names(cls).items()}
    vars(owner).update(dict.fromkeys(offered_settings(cls)) | saved["attributes"])
    vars(owner).update({names[stored]: value for stored, value in saved["built_in"].items()})


def _stored_names(cls: type[Configurable]) -> dict[str, str]:
    tables = (vars(parent).get("_stored_as", {}) for parent in cls.__mro__)
    return {name: stored for table in tables for name, stored in table.items()}
