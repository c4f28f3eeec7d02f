"""Which built-in scenarios give another `daily.csv` than they did at an earlier commit.

    python benchmarks/unchanged.py REVISION

Each runs at a small size, in this environment, from that commit's code and from the working copy.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import code_at

ROOT = Path(__file__).parents[1]
_RUN_ALL = """
import sys, warnings
from pathlib import Path
import covidabm
from covidabm import regional

warnings.simplefilter("ignore")
assert Path(covidabm.__file__).parents[1] == Path.cwd()
for file in sorted(Path("covidabm/scenarios/library").rglob("*.toml")):
    if file.parent.name == "regional":
        results = regional.run(file.stem)
    else:
        city = "mumbai" if "mumbai" in covidabm.Scenario.load(file.stem).city else "bengaluru"
        results = covidabm.CityModel(city, settings=file.stem, population=20_000, rng=1).run()
    results.save(Path(sys.argv[1], file.stem), report=False)
"""


def daily_tables(code: Path, out: Path) -> dict[str, bytes]:
    environment = os.environ | {"PYTHONPATH": str(code)}
    subprocess.run([sys.executable, "-c", _RUN_ALL, out], cwd=code, env=environment, check=True)
    return {file.parent.name: file.read_bytes() for file in out.glob("*/daily.csv")}


def main(revision: str) -> int:
    with code_at(revision) as earlier, tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        before = daily_tables(earlier, scratch / "before")
        after = daily_tables(ROOT.resolve(), scratch / "after")
    changed = sorted(name for name in before if before[name] != after.get(name))
    print(f"{len(before) - len(changed)} of {len(before)} scenarios are the same, byte for byte.")
    print(*changed, sep="\n")
    return int(bool(changed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
