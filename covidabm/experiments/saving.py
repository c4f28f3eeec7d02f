"""What the tables and folders of sweeps and comparisons share."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from covidabm.files.output import write_summary
from covidabm.results import Results
from covidabm.results.results import stack_tables

FORMAT_VERSION = 1


def save_parts(folder: Path, named: Iterable[tuple[str, Results]]) -> None:
    """Each set of results in a numbered folder of its own, which `Results.load` opens."""
    for number, (name, results) in enumerate(named, 1):
        slug = re.sub(r"[^\w.]+", "-", name)[-60:].strip("-.")
        results.save(folder / f"{number}-{slug}".rstrip("-"), report=False)


def save_summary(folder: Path, kind: str, content: Mapping[str, Any]) -> None:
    write_summary(folder, {"format": FORMAT_VERSION, "model": kind, **content})


def stack(tables: Sequence[pd.DataFrame], labels: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """The tables as one, each after its labels. A column of a policy that one lacks is zero."""
    stacked = stack_tables([table.assign(**own) for table, own in zip(tables, labels, strict=True)])
    return stacked.reindex(columns=list(dict.fromkeys([*labels[0], *stacked])))
