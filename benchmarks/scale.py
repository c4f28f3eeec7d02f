"""How time and memory grow with the city, on one core, for 120 days with no intervention."""

import argparse
import json
import statistics
import tempfile
import time
from pathlib import Path

from measure import describe_machine, run_alone, verdict

MILLION, FULL = 1_000_000, 12_300_000


def time_parts(city: str, people: int) -> None:
    from covidabm import City, CityModel

    CityModel(city, population=5000, rng=1).run(5)
    started = time.perf_counter()
    built = City.generate(city, people)
    ready = time.perf_counter()
    CityModel(built, rng=1).run(120)
    done = time.perf_counter()
    print(json.dumps({"build": ready - started, "run": done - ready, "day": quiet_day(built)}))


def quiet_day(city: object) -> float:
    """The median time of a day that begins with a hundred infectious people and nobody else ill."""
    from covidabm import CityModel

    model, times = CityModel(city, rng=1, seeding={"exposed": 0}), []
    for _ in range(15):
        model.set_state(model.people.is_in("exposed", "infective", "symptomatic"), "recovered")
        model.set_state(model.rng.choice(len(model.people), 100), "symptomatic")
        model.step_day()  # Changing states by hand is paid for in the next step.
        started = time.perf_counter()
        model.step_day()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--city", default="bengaluru", help="a built-in name or a city folder")
    parser.add_argument("--largest", type=int, default=30_000_000)
    parser.add_argument("--one", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        time_parts(options.city, options.one)
        return

    print(describe_machine())
    print("    people    build      run  per person  quiet day  | whole command, with its report")
    parts, whole = {}, {}
    for people in (100_000, MILLION, FULL, options.largest):
        parts[people] = part = run_alone(__file__, "--city", options.city, "--one", people)
        part["each"] = (part["build"] + part["run"]) / people
        with tempfile.TemporaryDirectory() as folder:
            flags = ("--city", options.city, "--population", people, "--out", Path(folder, "out"))
            whole[people] = command = run_alone("-m", "covidabm", "run", *flags)
        print(
            f"{people:10,} {part['build']:6.2f} s {part['run']:6.2f} s "
            f"{part['each'] * 1e6:8.2f} us "
            f"{part['day'] * 1e3:7.1f} ms  | {command['whole_seconds']:5.1f} s "
            f"{command['peak_mb']:6.0f} MB",
            flush=True,
        )
    growth, day = (parts[FULL][key] / parts[MILLION][key] for key in ("each", "day"))
    build, peak = parts[FULL]["build"] / parts[FULL]["run"], whole[FULL]["peak_mb"]
    verdict("time per person within 1.5x of a million's", f"{growth:.2f}x", growth <= 1.5)
    verdict("the whole command under 3 GB", f"{peak / 1000:.2f} GB", peak < 3000)
    verdict("building costs less than running", f"{build:.0%}", build < 1)
    verdict("a quiet day within 1.5x of a million's", f"{day:.2f}x", day <= 1.5)
    print(f"covidabm --help: {run_alone('-m', 'covidabm', '--help')['whole_seconds']:.2f} s")


if __name__ == "__main__":
    main()
