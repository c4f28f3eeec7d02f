"""How far a small replica misleads about each kind of policy."""

from covidabm import Seeding
from covidabm.viz.figures import style
from reproduction.study import FULL_SIZE, Study, interval, markdown

# With thousands of seeds, one run of the full city varies less than ten of a replica.
RUNS_AT = {100_000: 10, 1_000_000: 4, FULL_SIZE["bengaluru"]: 1}
SEEDED_SHARE = 0.0005
POLICIES = (
    *("lockdown", "masks", "home_quarantine", "contact_tracing"),
    *("soft_ward_containment", "hard_ward_containment", "neighbourhood_containment"),
)


def compare_sizes(study: Study) -> str:
    """Every size starts with the same share of its people ill, so only size itself differs."""
    scenarios = {
        (size, kind): study.scenario(
            "bengaluru-subnetworks",
            population=size,
            runs=runs,
            cities=1,
            days=90,
            seeding=Seeding(exposed=20 if study.quick else round(SEEDED_SHARE * size)),
            policies=[{"type": kind, "start": 10, "compliance": 0.7}] if kind else [],
        )
        for size, runs in RUNS_AT.items()
        for kind in (None, *POLICIES)
    }
    infected = {key: done.outcomes["infected"] for key, done in study.run(scenarios).items()}
    averted = {
        (size, kind): 100 * (1 - infected[size, kind] / infected[size, None])
        for size in RUNS_AT
        for kind in POLICIES
    }

    picture = style.figure(width=8, heights=3.2, left=2.1)
    (ax,) = picture.axes
    for place, size in enumerate(RUNS_AT):
        rows = [row + 0.27 * (place - 1) for row in range(len(POLICIES))]
        means = [averted[size, kind].mean() for kind in POLICIES]
        ax.barh(rows, means, 0.25, color=style.PALETTE[place], label=f"{size:,} people")
    ax.set(yticks=range(len(POLICIES)), yticklabels=POLICIES, ylim=(len(POLICIES) - 0.5, -0.5))
    ax.grid(False)
    style.label(ax, "Infections averted by day 90", xlabel="% of those with no intervention")
    style.legend(ax)
    study.save(picture, "validation-replicas")
    return markdown(
        [
            {"Infections averted": f"`{kind}`"}
            | {f"{size:,} people": interval(averted[size, kind], "%") for size in RUNS_AT}
            for kind in POLICIES
        ]
    )
