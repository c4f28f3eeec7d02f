"""Time what users wait for, beside an earlier commit, on the same scenario file.

    python benchmarks/release.py [--city FOLDER] [--against 44a844f]

Each is run in a fresh process, the two versions in turn. The timeline's clock covers building and
running. The command's covers the whole process. Exits non-zero if a target is missed.
"""

import argparse
import compileall
import statistics
import sys
import tempfile
from pathlib import Path

from measure import code_at, describe_machine, run_alone, verdict

HERE = Path(__file__).resolve().parents[1]
_TIMELINE = """
import json, sys, time, warnings
from covidabm import CityModel
warnings.simplefilter("ignore")
started = time.perf_counter()
CityModel(sys.argv[1], settings=sys.argv[2], population=int(sys.argv[3]), rng=1).run(240)
print(json.dumps({"seconds": time.perf_counter() - started}))
"""
_COMMAND = """
import sys, tempfile
from covidabm.cli import main
main(["run", "--out", tempfile.mkdtemp(dir=sys.argv[1])])
"""


def side_by_side(earlier, arguments, cores, repeats):
    """The median seconds and peak megabytes of the earlier code, and then of this."""
    pairs = [
        [run_alone(*arguments, cores=cores, code=code) for code in (earlier, HERE)]
        for _ in range(repeats)
    ]
    return [
        (
            statistics.median(run.get("seconds", run["whole_seconds"]) for run in runs),
            statistics.median(run["peak_mb"] for run in runs),
        )
        for runs in zip(*pairs, strict=True)
    ]


def timeline_of(earlier, folder):
    """A copy that extends the earlier base too, where a name would give each version its own."""
    file, base = (next(earlier.rglob(f"mumbai-{k}.toml")) for k in ("timeline", "subnetworks"))
    text = file.read_text(encoding="utf-8").replace('"mumbai-subnetworks"', f"'{base}'")
    (copy := folder / file.name).write_text(text, encoding="utf-8")
    return copy


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--city", default="mumbai", help="a built-in name or a city folder")
    parser.add_argument("--against", default="44a844f", help="the commit to compare with")
    parser.add_argument("--largest", type=int, default=12_400_000)
    parser.add_argument("--repeats", type=int, default=5)
    options, all_met = parser.parse_args(), True
    city = Path(options.city).resolve() if Path(options.city).exists() else options.city
    compileall.compile_dir(HERE / "covidabm", quiet=1)
    print(describe_machine())
    with code_at(options.against) as earlier, tempfile.TemporaryDirectory() as out:
        file = timeline_of(earlier, Path(out))
        timeline, few = ("-c", _TIMELINE, city, file), min(options.repeats, 2)
        for work, arguments, cores, repeats, target in (
            ("the timeline, 100,000 people", (*timeline, 100_000), 1, options.repeats, 3),
            (f"the timeline, {options.largest:,} people", (*timeline, options.largest), 2, few, 2),
            ("covidabm run", ("-c", _COMMAND, out), 2, options.repeats, 1.5),
        ):
            (before, mb_before), (now, mb) = side_by_side(earlier, arguments, cores, repeats)
            figures = f"{before / now:.2f}x ({before:.2f} s, now {now:.2f} s; "
            figures += f"{mb_before:.0f} MB, now {mb:.0f} MB)"
            met = before / now >= target and (options.largest not in arguments or mb <= mb_before)
            verdict(f"{work}, {target}x as fast", figures, met)
            all_met &= met
    return int(not all_met)


if __name__ == "__main__":
    sys.exit(main())
