"""One self-contained, printable HTML page. All text given to it is escaped.

Document(
    title="Kerala under lockdown",
    findings=["Infections peak on 3 May 2020."],
    sections=[Section("The epidemic", [Image(style.png(fig), "Infections a day."), Table(df)])],
    assumptions={"Days": 120},
    command="covidabm run kerala-lockdown",
).write(folder / "report.html")
"""

import base64
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from covidabm.basics.version import __version__
from covidabm.viz.figures import style


@dataclass(frozen=True)
class Image:
    """A PNG file's bytes, as from `style.png`, with words for those who cannot see it too."""

    png: bytes
    caption: str

    @property
    def address(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode("ascii")


def saved_image(fig: style.Picture, folder: Path, name: str, caption: str) -> Image:
    """A figure for the page, which is also written to `plots/NAME.png` in a draft folder."""
    image = Image(style.png(fig), caption)
    (folder / "plots").mkdir(exist_ok=True)
    (folder / "plots" / f"{name}.png").write_bytes(image.png)
    return image


@dataclass(frozen=True)
class Table:
    """A table without its index. Numbers and dates are formatted; give text to choose how.

    A column in which every value is missing is left out.
    """

    table: pd.DataFrame
    caption: str = ""

    def __post_init__(self) -> None:
        if len(self.table):
            object.__setattr__(self, "table", self.table.dropna(axis=1, how="all"))

    @property
    def rows(self) -> list[list[str]]:
        return [[in_words(cell) for cell in row] for row in self.table.itertuples(index=False)]

    @property
    def numeric(self) -> list[bool]:
        """Which columns to align on the right: those after the first that hold only figures."""
        rows = self.rows
        return [
            column > 0 and all(row[column].lstrip("+-−<")[:1] in "0123456789–" for row in rows)
            for column in range(self.table.shape[1])
        ]


@dataclass(frozen=True)
class Section:
    """A heading, then paragraphs (plain strings), images and tables in order."""

    heading: str
    parts: Sequence[str | Image | Table]


@dataclass(frozen=True)
class Highlight:
    """One of the large figures at the top of the page."""

    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Document:
    """A page, in the order in which it is read.

    Attributes
    ----------
    notes, warnings : list of str
        What the reader must know before trusting a figure. Both stand near the top.
    assumptions : dict
        A short name for each, and its value or a sentence.
    command, command_note : str
        What repeats the work, and a sentence on how to use it.
    files : dict
        The name and text of each file that the command needs, shown collapsed.
    """

    title: str
    subtitle: str = ""
    highlights: Sequence[Highlight] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    findings: Sequence[str] = ()
    sections: Sequence[Section] = ()
    assumptions: Mapping[str, Any] = field(default_factory=dict)
    command: str = ""
    command_note: str = ""
    files: Mapping[str, str] = field(default_factory=dict)
    footer: str = f"Made with covidabm {__version__}."

    def html(self) -> str:
        return _template().render(page=self, in_words=in_words)

    def write(self, path: Path) -> None:
        """Write the page to a path that `atomic_file` or `saving` has given."""
        path.write_text(self.html(), encoding="utf-8", errors="replace")


def in_words(value: Any) -> str:
    """A value as a reader expects it: 12,300 or 0.457 or 3 May 2020, and a dash if missing."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if isinstance(value, date):
        return f"{value.day} {value:%b %Y}"
    if isinstance(value, numbers.Real):
        number = float(value)
        return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"
    return str(value)


@cache
def _template() -> jinja2.Template:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("covidabm.viz.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template("document.html")
