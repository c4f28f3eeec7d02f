"""What the tables and folders of sweeps and comparisons share."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from covidabm.results import Results

FORMAT_VERSION = 1


def save_parts(folder: Path, named: Iterable[tuple[str, Results]]) -> None:
    """Each set of results in a numbered folder of its own, which `Results.load` opens."""
    for number, (name, results) in enumerate(named, 1):
        slug = re.sub(r"[^\w.]+", "-", name)[-60:].strip("-.")
        results.save(folder / f"{number}-{slug}".rstrip("-"), report=False)


def save_summary(folder: Path, kind: str, content: Mapping[str, Any]) -> None:
    summary = {"format": FORMAT_VERSION, "model": f"city {kind}", **content}
    text = json.dumps(summary, indent=2, default=str)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")


def stack(tables: Sequence[pd.DataFrame], labels: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """The tables as one, each after its labels. A column of a policy that one lacks is zero."""
    columns = list(dict.fromkeys([*labels[0], *(name for table in tables for name in table)]))
    labelled = (table.assign(**own) for table, own in zip(tables, labels, strict=True))
    return pd.concat(
        [t.reindex(columns=columns, fill_value=0) for t in labelled], ignore_index=True
    )
