"""Making people immune before the run begins."""

from collections.abc import Callable, Sequence

import numpy as np

from covidabm.agents.age_tables import at_ages
from covidabm.agents.people import People
from covidabm.agents.vaccines import Dose
from covidabm.basics.errors import InputError
from covidabm.basics.randomness import stream
from covidabm.engine.progression import Progression
from covidabm.policies.interface.aim import Aim
from covidabm.scenarios.immunity import PriorImmunity
from covidabm.spaces.world import World

_USUAL_BOOSTER_GAP = 270


def give_prior_immunity(
    entries: Sequence[PriorImmunity],
    world: World,
    progression: Progression,
    caution: Callable[[str], None],
) -> None:
    """Infections are drawn independently. Nobody is in two entries for vaccines."""
    everyone, immunity, seed = People(world.columns), world.immunity, world.seeds.first
    dose_draw, dosed_share = None, np.zeros((), np.float32)
    for number, entry in sorted(enumerate(entries, 1), key=lambda pair: -pair[1].days_ago):
        label = f"immunity.prior.{number}"
        share = at_ages(entry.share, 10, everyone.age).astype(np.float32)
        if entry.wards or entry.where:
            aim = Aim(entry.wards, entry.where, world.columns.city, label)
            aim.check(everyone, caution)
            share *= aim.includes(everyone)
        if not share.any():
            caution(f"{label} makes nobody immune: its share is 0, or nobody is within its aim.")
        if entry.vaccine is None:
            draw = stream(seed, "prior", number).random(len(everyone), np.float32)
            people = (draw < share).nonzero()[0]
            progression.make_recovered(people)
            immunity.note_recoveries(people, -entry.days_ago, immunity.find(entry.variant))
            continue
        if dose_draw is None:
            dose_draw = stream(seed, "prior doses").random(len(everyone), np.float32)
        people = ((dose_draw >= dosed_share) & (dose_draw < dosed_share + share)).nonzero()[0]
        if (dosed_share := dosed_share + share).max() > 1 + 1e-5:
            raise InputError(f"{label}: the shares of the vaccinated add up to over 1. Lower some.")
        course = len(entry.vaccine.efficacy)
        doses = entry.doses or course
        world.columns.note_doses(people, -entry.days_ago, doses)
        dose = Dose(entry.vaccine, min(doses, course), max(doses - course, 0))
        if doses > 1 and entry.days_ago < entry.vaccine.delay:  # The one before still counts.
            gap = entry.vaccine.gaps[doses - 2] if doses <= course else _USUAL_BOOSTER_GAP
            before = Dose(entry.vaccine, min(doses - 1, course))
            immunity.protect(people, before, -entry.days_ago - gap)
        immunity.give(people, dose, -entry.days_ago)
