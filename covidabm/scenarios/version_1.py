"""Scenarios of format 1. Format 2 adds spaces, aimed policies and named bands of age."""

from typing import Any

_LONGEST = {
    "disease": dict.fromkeys(("hospitalised_by_age", "critical_by_age", "dead_by_age"), 12),
    "transmission": {"activity_by_age": 23},
}


def trim_age_lists(table: dict[str, Any]) -> list[str]:
    """A list by age could have entries past any age that people have. Returns the keys cut."""
    cut = []
    for group, limits in _LONGEST.items():
        settings = table.get(group)
        for key, most in limits.items() if isinstance(settings, dict) else ():
            if isinstance(listed := table[group].get(key), list) and len(listed) > most:
                table[group][key] = listed[:most]
                cut.append(f"{group}.{key}")
    return cut
