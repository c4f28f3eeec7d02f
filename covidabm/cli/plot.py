"""`covidabm plot`."""

import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from covidabm.basics.errors import InputError, suggest
from covidabm.cli.destination import Destination
from covidabm.cli.observed import observed_from, observed_options, say_what_was_read
from covidabm.cli.options import out_option
from covidabm.cli.values import DAY, PATH, TEXT
from covidabm.files.folders import PLOTS, digest

if TYPE_CHECKING:
    import pandas as pd

    from covidabm.results import Results

_PICTURES = (
    *("overview", "infections", "cumulative-infections", "cases", "cumulative-cases"),
    *("deaths", "cumulative-deaths", "beds", "icu", "states", "reproduction", "spaces"),
    *("ages", "slums", "variants", "map"),
)
_KINDS = (*_PICTURES, "animation", "report")
_BEDS = {"beds": "hospital_occupied", "icu": "icu_occupied"}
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
    measure: str | None,
    day: dt.date | int | None,
    ending: str | None,
    out: Path | None,
    overwrite: bool,
) -> None:
    """Draw the results of a city's run. Without a KIND, all but the animation and report."""
    for kind in kinds:
        if kind not in _KINDS:
            raise InputError(f"There is no plot '{kind}'. {suggest(kind, _KINDS)}")
    wanted = list(dict.fromkeys(kinds or _PICTURES))
    one_file = out is not None and out.suffix.lower()[1:] in (*_FORMATS, *_OTHER_ENDINGS)
    if one_file and (len(wanted) > 1 or wanted == ["report"]):
        raise InputError(f"{out} can hold one plot. Name one KIND of plot, or give --out a folder.")
    if measure and not {"map", "animation"} & set(wanted):
        raise InputError("--measure is for the kinds map and animation. Name one, or leave it out.")
    if ending and not set(wanted) & set(_PICTURES):
        raise InputError("--format is for still plots. An animation is a GIF, and a report a page.")
    if ending and out and one_file and out.suffix.lower() != f".{ending}":
        raise InputError(f"--format {ending} and --out {out} disagree. The name alone is enough.")
    if day is not None and "map" not in wanted:
        raise InputError("--day is for the kind map. Name it, or leave --day out.")

    from covidabm.results import Results

    artist = _Artist(Results.load(folder), measure, day)
    if (reports := observed_from(observed, place, columns, *_BEDS.values())) is not None:
        artist.observe(reports, str(observed), wanted)
    if out and one_file:
        artist.write(wanted[0], out, overwrite)
        say_what_was_read(reports)
        click.echo(f"Wrote {out}")
        return

    from covidabm.viz.figures.plots import NothingToDraw

    with Destination(out, overwrite, stem="plots").owned() as target:
        target.require_empty()
        # More plots of the same results join the earlier ones. Those of others would mislead.
        target.request, earlier = digest(folder / "summary.json"), target.parts.get(PLOTS)
        stale = [PLOTS] if earlier and earlier.request != target.request else []
        with target.writing(PLOTS, replaces=stale) as draft:
            for kind in wanted:
                name = "animation.gif" if kind == "animation" else f"{kind}.{ending or 'png'}"
                try:
                    artist.write(kind, draft / name)
                except NothingToDraw as reason:
                    if kinds:
                        raise
                    click.echo(f"Left out {kind}. {reason}")
            names = sorted(path.name for path in draft.iterdir() if path.is_file())
    say_what_was_read(reports)
    click.echo(f"Wrote {', '.join(names)} in {target.path}")


class _Artist:
    def __init__(self, results: "Results", measure: str | None, day: dt.date | int | None) -> None:
        self._results = results
        self._measure: dict[str, Any] = {"measure": measure} if measure else {}
        self._day = day
        self._observed: pd.DataFrame | None = None
        self._with_bars: set[str] = set()

    def observe(self, reports: "pd.DataFrame", path: str, kinds: list[str]) -> None:
        """Keep observed counts, for those of `kinds` that can show them."""
        from covidabm.results.headline import has_reports

        self._observed = reports
        series = [name for name in ("cases", "deaths") if name in self._observed]
        usable = [name for name in series if name == "deaths" or has_reports(self._results.daily)]
        beds = [kind for kind, column in _BEDS.items() if column in reports]
        if not usable and not beds:
            raise InputError(
                f"{path} has only cases, and nobody was tested in this run. Give observed deaths, "
                "or run with a testing policy such as contact_tracing."
            )
        self._with_bars = {"overview", *beds, *usable, *(f"cumulative-{name}" for name in usable)}
        if not self._with_bars & set(kinds):
            able = ", ".join(kind for kind in _KINDS if kind in self._with_bars)
            raise InputError(f"The counts in {path} can be drawn only on: {able}. Name one.")

    def write(self, kind: str, path: Path, overwrite: bool = False) -> None:
        plots = self._results.plot
        if kind == "report":
            from covidabm.viz.reports.city import write_report

            write_report(self._results, path.parent)
        elif kind == "animation":
            plots.animation(path, overwrite=overwrite, **self._measure)
        elif kind == "map":
            plots.map(day=self._day, **self._measure).save(path, overwrite)
        else:
            name = kind.removeprefix("cumulative-")
            options: dict[str, Any] = {"cumulative": True} if name != kind else {}
            if kind in self._with_bars:
                options["observed"] = self._observed
            draw: Any = plots if kind == "overview" else getattr(plots, name)
            draw(**options).save(path, overwrite)
