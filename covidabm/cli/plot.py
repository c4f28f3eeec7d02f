"""`covidabm plot`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from covidabm.basics.errors import InputError, suggest
from covidabm.cli.destination import Destination
from covidabm.cli.observed import observed_from, observed_options, say_what_was_read
from covidabm.cli.options import out_option
from covidabm.cli.values import DAY, PATH, TEXT
from covidabm.files.folders import PLOTS, digest

if TYPE_CHECKING:
    import pandas as pd


class _Kind(NamedTuple):
    method: str
    """Of `results.plot`."""
    flags: tuple[str, ...] = ()
    observed: tuple[str, ...] = ()
    """The series that it can draw as bars."""
    options: tuple[tuple[str, Any], ...] = ()


def _daily_and_total(name: str, *observed: str) -> dict[str, _Kind]:
    daily = _Kind(name, ("log",), observed)
    return {name: daily, f"cumulative-{name}": daily._replace(options=(("cumulative", True),))}


_OBSERVED = {
    "cases": "new_positives",
    "deaths": "dead",
    "hospital_occupied": "hospitalised",
    "icu_occupied": "critical",
}
"""Each observed series, and the column that results need to be set beside it."""
_KINDS = {
    "overview": _Kind("overview", ("log",), tuple(_OBSERVED)),
    **_daily_and_total("infections"),
    "infectious": _Kind("infectious", ("log",)),
    **_daily_and_total("cases", "cases"),
    "positivity": _Kind("positivity", ("log",)),
    **_daily_and_total("deaths", "deaths"),
    **_daily_and_total("admissions"),
    "beds": _Kind("beds", ("log",), ("hospital_occupied",)),
    "icu": _Kind("icu", ("log",), ("icu_occupied",)),
    **{name: _Kind(name) for name in ("states", "reproduction", "spaces", "ages", "slums")},
    "variants": _Kind("variants"),
    "map": _Kind("map", ("measure", "day")),
    "density": _Kind("density"),
    "places": _Kind("places", ("log",)),
    "peaks": _Kind("peaks"),
    "cost-benefit": _Kind("cost_benefit"),
    "sweep": _Kind("sweep"),
    "forecast": _Kind("forecast"),
    "fit": _Kind("fit"),
    "animation": _Kind("animation", ("measure",)),
    "report": _Kind("overview"),
}
_NOT_STILL = ("animation", "report")
_FORMATS = ("png", "svg", "pdf")
_OTHER_ENDINGS = ("gif", "html", "jpg", "jpeg", "eps", "tif", "tiff", "webp")


@click.command("plot", epilog="\b\nKinds:\n" + click.wrap_text(" ".join(_KINDS), 76, "  ", "  "))
@click.argument("folder", metavar="RESULTS_DIR", type=PATH)
@click.argument("kinds", metavar="[KIND]...", nargs=-1)
@observed_options("Reported cases, deaths or beds in use, to draw as bars.")
@click.option(
    "--measure",
    type=TEXT,
    metavar="NAME",
    help="What a map or animation shows: infected, infectious, cases, deaths, beds, icu or "
    "quarantined.",
)
@click.option("--log", is_flag=True, help="Draw curves on a log scale.")
@click.option("--day", type=DAY, help="The day that a map shows.  [default: the last]")
@click.option(
    "--format",
    "ending",
    type=click.Choice(_FORMATS, case_sensitive=False),
    help="Of the still plots.  [default: png]",
)
@out_option("DIR|FILE", "A folder, or a file for one KIND.")
@click.option("--overwrite", is_flag=True, help="Replace earlier files there.")
def command(
    folder: Path,
    kinds: tuple[str, ...],
    observed: Path | None,
    place: str | None,
    columns: tuple[str, ...],
    ending: str | None,
    out: Path | None,
    overwrite: bool,
    **flags: Any,
) -> None:
    """Draw a saved run, comparison or sweep, of any model, or a forecast.

    A KIND is one of those below, or a column of daily.csv. Without one, it draws every still plot
    that the results allow.
    """
    named = set(kinds)
    one_file = out is not None and out.suffix.lower()[1:] in (*_FORMATS, *_OTHER_ENDINGS)
    if one_file and (len(named) != 1 or named == {"report"}):
        raise InputError(f"{out} can hold one plot. Name one KIND of plot, or give --out a folder.")
    if ending and named and named <= set(_NOT_STILL):
        raise InputError("--format is for still plots. An animation is a GIF, and a report a page.")
    if ending and out and one_file and out.suffix.lower() != f".{ending}":
        raise InputError(f"--format {ending} and --out {out} disagree. The name alone is enough.")

    from covidabm.experiments.forecasting.pictured import Pictured
    from covidabm.experiments.loading import load_saved

    saved = load_saved(folder)
    given = [name for name, value in flags.items() if value is not None and value is not False]
    if isinstance(saved, Pictured) and (unused := given + ["observed"] * bool(observed)):
        raise InputError(f"A forecast's plots take no --{unused[0]}. Leave it out.")
    artist = _Artist(saved, kinds, flags)
    if (reports := observed_from(observed, place, columns, *_OBSERVED)) is not None:
        artist.observe(reports, str(observed))
    if out and one_file:
        artist.write(kinds[0], out, overwrite)
        say_what_was_read(reports)
        click.echo(f"Wrote {out}")
        return

    from covidabm.viz.figures.shared import NothingToDraw, NotInThisModel

    with Destination(out, overwrite, stem="plots").owned() as target:
        target.require_empty()
        # More plots of the same results join the earlier ones. Those of others would mislead.
        target.request, earlier = digest(folder / "summary.json"), target.parts.get(PLOTS)
        stale = [PLOTS] if earlier and earlier.request != target.request else []
        with target.writing(PLOTS, replaces=stale) as draft:
            for kind in artist.kinds:
                stem = re.sub(r"[^\w-]", "_", kind)
                name = "animation.gif" if kind == "animation" else f"{stem}.{ending or 'png'}"
                try:
                    artist.write(kind, draft / name)
                except NothingToDraw as reason:
                    if kinds or artist.depends_on(kind):
                        raise
                    if not isinstance(reason, NotInThisModel):
                        click.echo(f"Left out {kind}. {reason}")
            names = sorted(path.name for path in draft.iterdir() if path.is_file())
    say_what_was_read(reports)
    click.echo(f"Wrote {', '.join(names)} in {target.path}")


class _Artist:
    """The kinds to draw, and the flags for each. A flag that none of them takes is refused."""

    def __init__(self, saved: Any, names: tuple[str, ...], flags: dict[str, Any]) -> None:
        self._saved, self._plots = saved, saved.plot
        self._offered = {n: kind for n, kind in _KINDS.items() if hasattr(self._plots, kind.method)}
        self.kinds = {name: self._kind(name) for name in names} or {
            name: kind for name, kind in self._offered.items() if name not in _NOT_STILL
        }
        self._flags = {k: v for k, v in flags.items() if v is not None and v is not False}
        for flag in self._flags:
            able = [name for name, kind in self._offered.items() if flag in kind.flags]
            if not able:
                raise InputError(f"--{flag} is for maps. Plot one scenario's folder to see one.")
            if not any(flag in kind.flags for kind in self.kinds.values()):
                raise InputError(f"--{flag} is for: {', '.join(able)}. Name one, or leave it out.")
        self._observed: pd.DataFrame | None = None
        self._series: set[str] = set()

    def _kind(self, name: str) -> _Kind:
        if name in self._offered:
            return self._offered[name]
        if name in (columns := self._plots._columns()):
            return _Kind("column", ("log",), options=(("name", name),))
        if name in _KINDS:
            raise InputError(
                f"These results have no plot '{name}'. Try: {', '.join(self._offered)}."
            )
        raise InputError(f"There is no plot '{name}'. {suggest(name, [*self._offered, *columns])}")

    def depends_on(self, name: str) -> bool:
        """Whether a flag would do nothing if this kind were left out."""
        others = {
            flag for other, kind in self.kinds.items() if other != name for flag in kind.flags
        }
        return bool(self._flags.keys() - others)

    def observe(self, reports: "pd.DataFrame", path: str) -> None:
        """Keep observed counts, for the kinds that can show them."""
        given = [name for name in _OBSERVED if name in reports]
        self._observed = reports
        self._series = {name for name in given if self._plots._has(_OBSERVED[name])}
        if not self._series:
            lack = self._plots._lack(_OBSERVED[given[0]])
            raise InputError(f"{path} has only {' and '.join(given)}. {lack}")
        able = [name for name, kind in self._offered.items() if self._series & {*kind.observed}]
        if not self.kinds.keys() & able:
            raise InputError(
                f"The counts in {path} can be drawn only on: {', '.join(able)}. Name one."
            )

    def write(self, name: str, path: Path, overwrite: bool = False) -> None:
        kind = self.kinds[name]
        options = dict(kind.options) | {k: v for k, v in self._flags.items() if k in kind.flags}
        if self._series & {*kind.observed}:
            options["observed"] = self._observed
        draw = getattr(self._plots, kind.method)
        if name == "report":
            from covidabm.viz.reports.saved import write_report

            write_report(self._saved, path.parent)
        elif name == "animation":
            draw(path, overwrite=overwrite, **options)
        else:
            draw(**options).save(path, overwrite)
