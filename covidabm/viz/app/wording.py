"""What the page says of the built-in policies and settings, for readers who have no manual."""

from typing import NamedTuple

TIMES = "× usual"
"""The unit of a factor, for which a percentage makes sense."""


class Words(NamedTuple):
    label: str
    unit: str = ""
    unset: str = ""
    """What an empty box means, if the setting has no default value."""
    help: str = ""


WHEN_ON = {
    "attendance": "only a share of the workers goes to work.",
    "case_isolation": "people with symptoms stay at home.",
    "community_distancing": "people go less to markets, streets and friends.",
    "contact_tracing": "patients' contacts are traced and tested.",
    "cyclic_exit": "the city opens and locks down by turns.",
    "elderly_distancing": "older people keep away from others.",
    "hard_ward_containment": "a ward with many in hospital is locked down.",
    "home_quarantine": "a household stays in when a member falls ill.",
    "hospital_capacity": "beds can run out, and then more die.",
    "lockdown": "schools close, and work and outings are cut.",
    "masks": "people wear masks outside the home.",
    "neighbourhood_containment": "homes near a hospital patient's are quarantined.",
    "odd_even": "half of the workers go to work each day.",
    "risk_groups": "some people have another illness, and fare worse.",
    "school_closure": "schools close, wholly or in part.",
    "soft_ward_containment": "a ward closes by degrees as its patients rise.",
    "testing": "patients are tested, and positives quarantined.",
    "trains": "trains stop, or carry fewer. Off: they run as usual.",
    "vaccination": "doses are given each day, by priority.",
    "ward_zones": "wards are graded red, orange or green, and restricted.",
    "weekly_pattern": "schools and workplaces close on days off.",
}
"""What switching each policy on does, whatever its settings."""

FOREMOST = {
    *("compliance", "slum_compliance", "beds", "icu_beds", "vaccine", "daily_doses"),
    *("share", "load", "open_share"),
}
"""Settings that are in view while their policy is on."""

_DAY = "A date such as 2020-03-25, or a day number."
OF_EVERY_POLICY = {
    "start": Words("First day", unset="tomorrow", help=_DAY),
    "end": Words("Last day", unset="no end", help=_DAY),
    "when": Words("Only when", unset="always", help="Such as critical > 50."),
    "until": Words("Until", unset="no condition", help="Such as critical < 10."),
    "compliance": Words("Compliance", help="The share of people who follow it."),
    "slum_compliance": Words("Compliance in slums", unset="as elsewhere"),
    "wards": Words("Only in these wards", unset="the whole city"),
    "where": Words("Only people with", unset="everyone", help="Such as age >= 60."),
}

_CONTACTS = {
    "household": "household members",
    "team": "workmates",
    "class": "classmates",
    "friends": "friends",
    "neighbourhood": "neighbours",
}
_TESTED = "Contacts of a patient, with and without symptoms; then of any other positive."
_IN_HOSPITAL = "The share of its people who are in hospital."
OF_BUILT_IN = {
    "levels": Words("Contact levels", help="The authors' simulator's, or their report's."),
    "household": Words("Contact at home", TIMES),
    "school": Words("Contact at school", TIMES),
    "workplace": Words("Contact at work", TIMES),
    "community": Words("Contact in the community", TIMES),
    "noncompliant_household": Words("Contact in homes that do not comply", TIMES),
    "days": Words("Time in quarantine", "days"),
    "case_isolation.days": Words("Time in isolation", "days"),
    "delay": Words("Delay after symptoms begin", "days"),
    "attendance.share": Words("Workers who attend"),
    "absent_level": Words("Work contact of those kept away", TIMES),
    "level": Words("Contact that is kept"),
    **{f"trace_{kind}": Words(f"Share of {who} found") for kind, who in _CONTACTS.items()},
    **{
        f"test_{kind}": Words(f"Chances that {who} are tested", help=_TESTED)
        for kind, who in _CONTACTS.items()
    },
    "trace_spaces": Words("Share found in other spaces", unset="none", help="As {school = 1}."),
    "test_spaces": Words("Chances of a test in other spaces", unset="as for workmates"),
    "test_symptomatic": Words("People tested when symptoms begin"),
    "test_random": Words("People tested at random each day"),
    "send_home": Words("Turn patients away", help="On: those with no bed stay at home."),
    "daily_tests": Words("Most tests", "a day", "no limit"),
    "reporting_delay": Words("Wait for a result", "days"),
    "retest_days": Words("Least time between tests", "days"),
    "detectable_after": Words("Time until a test can detect", "days"),
    "false_positive": Words("False positives"),
    "false_negative": Words("False negatives"),
    "open_days": Words("Time open", "days"),
    "lockdown_days": Words("Time locked down", "days"),
    "age": Words("From age", "years"),
    "threshold": Words("A ward is closed above", help=_IN_HOSPITAL),
    "beds": Words("Hospital beds", "beds", "1 for every 1,000 people"),
    "icu_beds": Words("ICU beds", "beds", "1 for every 10,000 people"),
    "overflow_risk": Words("Risk of turning critical with no bed", TIMES),
    "icu_overflow_risk": Words("Risk of dying with no ICU bed", TIMES),
    "outgoing": Words("Infection that a wearer still gives"),
    "incoming": Words("Infection that a wearer still gets"),
    "radius": Words("Radius", "metres"),
    "risk_groups.share": Words("People with another illness"),
    "hospital_risk": Words("Their risk of going to hospital", TIMES),
    "critical_risk": Words("Their risk of then turning critical", TIMES),
    "death_risk": Words("Their risk of then dying", TIMES),
    "keep_average": Words("Keep the average risk", help="On: others' risks fall to make up."),
    "shielding": Words("Outside contact that they keep"),
    "open_share": Words("Students who still attend"),
    "leakage": Words("Activity left in a closed ward"),
    "load": Words("Commuters who still ride"),
    "priority": Words("Who comes first", help='Ages, "workers", "students" or "slums", in order.'),
    "vaccine": Words("Vaccine", unset="one dose, as set here"),
    "daily_doses": Words("Doses", "a day", "enough for 0.5% of the city"),
    "doses_place": Words("Place in the file of doses", unset="its only one"),
    "doses_columns": Words("Columns of that file", unset="found by their headings"),
    "doses_factor": Words("Share of those doses to give", "× reported"),
    "gaps": Words("Gaps between doses", "days", "the vaccine's own"),
    "prefer": Words("Dose to give when they are short"),
    "boosters": Words("Boosters", "each"),
    "booster_gap": Words("Gap before a booster", "days"),
    "vaccination.compliance": Words("Uptake", help="The share of people who accept it."),
    "vaccination.slum_compliance": Words("Uptake in slums", unset="as elsewhere"),
    "vaccination.delay": Words("Time until a dose protects", "days"),
    "efficacy": Words("Protection against infection"),
    "hospital_efficacy": Words("Further protection against admission"),
    "red_threshold": Words("A ward is red above", help=_IN_HOSPITAL),
    "orange_threshold": Words("A ward is orange above", help=_IN_HOSPITAL),
    **{f"{z}_level": Words(f"Contact kept in {z} wards") for z in ("red", "orange", "green")},
    "review_days": Words("Time between reviews", "days"),
    "days_off": Words("Days off"),
    "holidays": Words("Holidays", help="As [2020-04-14, 2020-05-01]."),
}
"""By a setting's name, or by `policy.name` where one policy means something else by it."""

DISEASES = {"covid": "COVID-19", "influenza": "Influenza", "measles": "Measles"}
OF_THE_OUTBREAK = {
    "transmission.r0": Words(
        "R0", "cases per case", "as the scenario's rates give", "With no measures or immunity."
    ),
    "seeding.exposed": Words("Infected on day 0", "people", "100, unless cases are imported"),
    "disease.symptomatic_share": Words("Infected people who get symptoms"),
    "disease.symptomatic_days": Words("Mean time with symptoms", "days"),
    "disease.hospital_days": Words("Stay in hospital", "days"),
    "disease.critical_days": Words("Stay in intensive care", "days"),
    "immunity.waning": Words("Immunity wanes", help="On: people can be infected again."),
}
_FIRST_STRAIN = "× first strain"
OF_A_VARIANT = {
    "start": Words("Arrives on", unset="no day", help=_DAY),
    "imports": Words("Imported infections", "a day", "1"),
    "transmission": Words("Infectiousness", _FIRST_STRAIN),
    "severity": Words("Risk of going to hospital", _FIRST_STRAIN),
    "fatality": Words("Risk of dying in intensive care", _FIRST_STRAIN),
    "escape": Words("Earlier immunity that it escapes"),
}
