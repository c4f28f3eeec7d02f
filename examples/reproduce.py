"""Rerun the IISc-TIFR papers' results at full size, and set ours beside theirs.

    python examples/reproduce.py DATA [PART ...] --out reproduction

DATA holds `cities/bengaluru`, `cities/mumbai` and `observed/{india,bengaluru-urban,mumbai}.csv`.
Each part writes a Markdown table and its plots. Finished runs are kept, so the same command
resumes. With `--quick` and no DATA it only shows that everything runs, on tiny built-in cities.
"""

import argparse
import sys
import warnings
from pathlib import Path

from reproduction import calibration, journal, replicas, report
from reproduction.study import Study

from covidabm import CovidabmWarning, InputError
from covidabm.ensembles import Workers
from covidabm.files.output import atomic_file

PARTS = {
    "calibration": calibration.recalibrate,
    "report": report.nine_scenarios,
    "plain-ages": report.plain_ages,
    "timelines": journal.timelines,
    "cases": journal.case_studies,
    "tracing-only": journal.tracing_only,
    "loose-zones": journal.loose_zones,
    "replicas": replicas.compare_sizes,
}
_MEANINGLESS = "These figures are of tiny cities over a few days, and mean nothing.\n\n"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", nargs="?", type=Path, metavar="DATA")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(PARTS)}")
    parser.add_argument("--out", type=Path, default=Path("reproduction"))
    parser.add_argument("--runs", type=int, default=5, help="on each synthetic city (5)")
    parser.add_argument("--cities", type=int, default=2, help="synthetic cities (2)")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--scheduler", metavar="ADDRESS")
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}; choose from {', '.join(PARTS)}")
    if not options.data and not options.quick:
        parser.error("give DATA, or --quick")
    if options.quick:
        warnings.simplefilter("ignore", CovidabmWarning)
    with Workers(options.workers, options.scheduler) as pool:
        study = Study(pool, options.data, options.out, options.runs, options.cities, options.quick)
        for part in options.parts or PARTS:
            text = _MEANINGLESS * options.quick + PARTS[part](study)
            print(f"\n## {part}\n\n{text}", flush=True)
            with atomic_file(options.out / f"{part}.md", overwrite=True) as draft:
                draft.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(f"Error: {error}")
