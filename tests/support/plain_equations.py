"""The model's equations as plain loops over people, sharing no code with the package."""

import math

from covidabm import State

PARENT = {"class": "school", "team": "workplace"}


def activity(age):
    for limit, value in [(5, 0.1), (10, 0.25), (15, 0.5), (20, 0.75), (65, 1), (70, 0.75)]:
        if age < limit:
            return value
    return 0.5 if age < 75 else 0.25 if age < 85 else 0.1


def plain_force(model, space, factor, riding, mixing=None):
    """λ on each person. `factor(person, space, outgoing)` and `riding(person)` state policies."""
    city, beta = model.city, model.settings.transmission.rate(space)
    names = ["age", "state", "ward", "slum", "household", "neighbourhood", "school", "workplace"]
    names += ["school_class", "team", "rides", "commute_km", "x", "y", "infectiousness", "severe"]
    names += ["compliance_draw", "symptom_onset", "id", "turned_away"]
    columns = [getattr(model.people, name).tolist() for name in names]
    people = [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    centres = list(zip(city.ward_x, city.ward_y, strict=True))

    def kernel(a, b):
        return 1 / (1 + (math.dist(a, b) / city.kernel[0]) ** city.kernel[1])

    psi = {"school": 0.1, "workplace": 0.5}.get(PARENT.get(space, space), 1)
    for p in people:
        p["class"] = p["school_class"]
        p["kappa"] = {State.INFECTIVE: 1, State.SYMPTOMATIC: 1.5}.get(p["state"], 0)
        if p["turned_away"] and space == "household":
            p["kappa"] = 1.5
        p["out"] = factor(p, space, True)
        p["s"] = p["kappa"] * p["infectiousness"] * (1 + p["severe"] * (2 * psi - 1)) * p["out"]
        p["f"] = kernel((p["x"], p["y"]), centres[p["ward"]])
        p["zeta"] = activity(p["age"])

    def weighted(i, group):
        matrix = (mixing or {}).get(PARENT.get(space, space))
        if matrix is None:
            return sum(j["s"] for j in group)
        return sum(j["s"] * matrix[min(i["age"] // 5, 15)][min(j["age"] // 5, 15)] for j in group)

    def mingling(group):
        if not group:
            return 0
        return beta * sum(j["f"] * j["zeta"] * j["s"] for j in group) / sum(j["f"] for j in group)

    in_ward = [mingling([j for j in people if j["ward"] == c]) for c in range(len(centres))]
    riders = [(j, riding(j)) for j in people if j["rides"]]

    def force(i):
        crowding = 2 if i["slum"] else 1
        if space == "transport":
            infectious = sum(a * j["commute_km"] * j["out"] for j, a in riders if j["kappa"])
            everyone = sum(a * j["commute_km"] for j, a in riders)
            load = sum(a for _, a in riders) / len(riders)
            own = i["rides"] and riding(i) * i["commute_km"]
            return own * beta * 0.5 * infectious / everyone * load
        if space == "community":
            near = [kernel(centres[i["ward"]], centre) for centre in centres]
            mixed = sum(f * h for f, h in zip(near, in_ward, strict=True)) / sum(near)
            return crowding * i["zeta"] * i["f"] * mixed
        if space == "friends":
            first, end = city.friend_start[i["household"] : i["household"] + 2]
            homes = set(city.friends[first:end].tolist())
            friends = [j for j in people if j["household"] in homes]
            return crowding * i["zeta"] * i["f"] * mingling(friends)
        if i[space] < 0:
            return 0
        group = [j for j in people if j[space] == i[space]]
        if space == "household":
            return crowding * beta * len(group) ** -0.8 * weighted(i, group)
        if space == "neighbourhood":
            return crowding * i["zeta"] * beta / len(group) * sum(j["zeta"] * j["s"] for j in group)
        return beta / len(group) * weighted(i, group)

    return [force(i) * factor(i, space, False) for i in people]
