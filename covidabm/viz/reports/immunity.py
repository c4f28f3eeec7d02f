"""What a report says of a scenario's R0, seasons, immunity and variants."""

from typing import Any

_FACTORS = ("transmission", "severity", "fatality", "timing")


def assumptions_of_immunity(scenario: dict[str, Any]) -> dict[str, str]:
    found = {}
    if r0 := scenario["transmission"].get("r0"):
        found["R0"] = f"The rates were scaled to give {r0:g}, for the first strain."
    if season := scenario.get("seasonality"):
        peak = str(season["peak"])[:10]
        found["Seasons"] = f"Rates swing by {season['amplitude']:.0%} each way, and peak on {peak}."
    immunity = scenario.get("immunity", {})
    found["Immunity"] = "It wanes." if immunity.get("waning") else "It does not wane."
    if immunity.get("prior"):
        found["Immunity"] += " Some people have it at the start."
    for variant in scenario.get("variant", []):
        factors = ", ".join(f"{key} × {variant[key]:g}" for key in _FACTORS)
        arrival = f"From {variant['start']}: " if "start" in variant else ""
        found[f"Variant: {variant['name']}"] = f"{arrival}{factors}; escape {variant['escape']}."
    return found
