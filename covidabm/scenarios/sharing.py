"""Changes to several scenarios at once, of which only some may have a given policy."""

from collections.abc import Mapping, Sequence
from typing import Any

from covidabm.basics.fields import class_names

Changes = dict[str, Any]


def split_changes(
    changes: Mapping[str, Any], heads: tuple[str, ...] = ("policy.", "space.")
) -> tuple[Changes, Changes]:
    """Those to a policy or a space, and the others."""
    of_policies = {k: v for k, v in changes.items() if k.startswith(heads)}
    return of_policies, {key: value for key, value in changes.items() if key not in of_policies}


def share_out(
    of_policies: Mapping[str, Any],
    labels: Sequence[Sequence[tuple[str | None, str]]],
    head: str = "policy",
) -> list[Changes]:
    """Each scenario's changes, given the name and type of each entry of its list `head`."""
    shares: list[Changes] = [{} for _ in labels]
    for key in (key for key in of_policies if key.startswith(f"{head}.")):
        having = [k for k, own in enumerate(labels) if _has(own, key.split(".")[1])]
        # Where none has it, the fullest scenario's error suggests a name.
        for k in having or [max(range(len(labels)), key=lambda k: len(labels[k]))]:
            shares[k][key] = of_policies[key]
    return shares


def _has(labels: Sequence[tuple[str | None, str]], word: str) -> bool:
    positions = [str(number) for number in range(1, len(labels) + 1)]
    return word in positions or any(
        word in (name, kind, *(() if name else class_names(kind))) for name, kind in labels
    )
