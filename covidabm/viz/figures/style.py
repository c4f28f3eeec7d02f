"""The look that all figures share. Nothing here uses pyplot's state or changes `rcParams`.

    fig = figure(rows=2)
    top, bottom = fig.axes
    top.plot(dates, deaths, color=STATE_COLOURS["dead"], label=plain(scenario_name))
    label(top, "Deaths", "People")
    date_axis(top, dates[0], dates[-1])
    count_axis(top)
    legend(top)
    fig.save("deaths.png")

Margins are fixed in inches, because matplotlib's automatic layouts draw a figure twice.
"""

import io
from collections.abc import Collection, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import dates as mdates
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from covidabm.basics.errors import InputError
from covidabm.files.output import StrPath, atomic_file
from covidabm.viz.figures import fonts

# Okabe and Ito's colours, then two of Paul Tol's, all safe for colour-blind readers.
BLUE, ORANGE, GREEN, VERMILION = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PINK, SKY, YELLOW, WINE, INDIGO = "#cc79a7", "#56b4e9", "#f0e442", "#882255", "#332288"
INK, MUTED, GREY, GRID, SHADE = "#1f2933", "#52606d", "#9aa5b1", "#e4e7eb", "#486581"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PINK, SKY, INDIGO, WINE, INK, GREY)
"""For scenarios and other series without a colour of their own."""
STATE_COLOURS = {
    "susceptible": "#cbd2d9",
    "exposed": YELLOW,
    "infective": ORANGE,
    "symptomatic": VERMILION,
    "hospitalised": BLUE,
    "critical": WINE,
    "recovered": GREEN,
    "dead": INK,
}
SPACE_COLOURS = {
    "household": BLUE,
    "school": ORANGE,
    "class": YELLOW,
    "workplace": INDIGO,
    "team": SKY,
    "community": GREEN,
    "neighbourhood": WINE,
    "friends": PINK,
    "transport": VERMILION,
}
OWN_SPACE_COLOUR = INK
MAP_COLOURS = "YlOrRd"
"""The colour map for wards. It darkens steadily, so it also reads in grey."""
_DASHES = ("-", "--", ":", "-.")
_LEGEND_ROW = 0.22
_LONGEST_IN_TWO_COLUMNS = 48
DPI = 110
TEXT_SIZE = 9


class Picture(Figure):
    """A matplotlib `Figure` that displays in Jupyter, and can show and save itself."""

    def save(self, path: StrPath, overwrite: bool = False, dpi: float = 200) -> None:
        """Write a PNG, SVG or PDF file, as the name's ending says."""
        if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"Cannot save a plot as {path}. End the name in .png, .svg or .pdf.")
        with atomic_file(path, overwrite) as draft:
            self.savefig(draft, dpi=dpi)

    def show(self, warn: bool = True) -> None:
        """Open the figure in a window, and wait until it is closed."""
        from matplotlib import pyplot

        manager = pyplot.figure().canvas.manager
        assert manager is not None
        (width, height), empty = self.get_size_inches(), manager.canvas.figure
        manager.canvas.figure = self
        self.set_canvas(manager.canvas)
        self.set_size_inches(width, height, forward=True)
        try:
            pyplot.show()
        finally:
            if not pyplot.isinteractive():
                pyplot.close(empty.number)

    def draw(self, renderer: Any) -> None:
        fonts.add_fallbacks(self)
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return png(self)


def figure(
    rows: int = 1,
    columns: int = 1,
    *,
    width: float = 9.0,
    heights: float | Sequence[float] = 2.6,
    left: float = 0.95,
    right: float = 0.25,
    top: float = 0.45,
    bottom: float = 0.55,
    gap: float = 0.95,
) -> Picture:
    """A figure of themed panels, found row by row in its `axes`. All sizes are in inches.

    `heights` is that of each row's panels, and `gap` is between rows. Every panel has `left`
    and `right` beside it: widen `left` for long tick labels.
    """
    tall = [heights] * rows if isinstance(heights, int | float) else list(heights)
    fig = blank(width, top + sum(tall) + gap * (len(tall) - 1) + bottom)
    each = width / columns
    for height in tall:
        for column in range(columns):
            panel(fig, column * each + left, top, each - left - right, height)
        top += height + gap
    return fig


def blank(width: float, height: float) -> Picture:
    """A figure with no panels yet."""
    fig = Picture(figsize=(width, height), dpi=DPI, facecolor="white")
    fig.set_layout_engine("none")
    FigureCanvasAgg(fig)
    return fig


def panel(fig: Figure, left: float, top: float, width: float, height: float) -> Axes:
    """Add a themed panel, placed in inches from the figure's top left corner."""
    across, down = fig.get_size_inches()
    ax = fig.add_axes((left / across, 1 - (top + height) / down, width / across, height / down))
    theme(ax)
    return ax


def theme(ax: Axes) -> None:
    ax.set_facecolor("white")
    ax.set_prop_cycle(color=PALETTE)
    ax.set_axisbelow(True)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(GREY)
    ax.tick_params(labelsize=TEXT_SIZE, labelcolor=MUTED, color=GREY)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="y", color=SHADE, alpha=0.16, linewidth=0.8)


def plain(text: object, longest: int = 60) -> str:
    """A user's text, for any matplotlib label: `$` is not maths, and `_name` stays in a legend."""
    words = " ".join("".join(c if c >= " " else " " for c in str(text)).split())
    if len(words) > longest:
        words = words[: longest - 1] + "…"
    return ("\u200b" if words.startswith("_") else "") + fonts.drawable(words).replace("$", r"\$")


def label(ax: Axes, title: str, unit: str = "", xlabel: str = "") -> None:
    """Set the title and the axes' labels. They may hold users' text."""
    ax.set_title(plain(title, 100), loc="left", y=1, pad=9, size=11, weight="bold", color=INK)
    ax.set_ylabel(plain(unit), size=TEXT_SIZE, color=MUTED)
    ax.set_xlabel(plain(xlabel, 100), size=TEXT_SIZE, color=MUTED)


def legend(ax: Axes, *args: Any, **options: Any) -> Legend:
    look = {"fontsize": TEXT_SIZE, "labelcolor": INK, "edgecolor": "none", "framealpha": 0.85}
    return ax.legend(*args, **(look | {"facecolor": "white", "handlelength": 1.6} | options))


def side_legend(ax: Axes) -> None:
    legend(ax, loc="upper left", bbox_to_anchor=(1.01, 1.03), borderaxespad=0)


def legend_height(names: Collection[str]) -> float:
    """The inches that `legend_below` needs."""
    return _LEGEND_ROW * -(-len(names) // _legend_columns(names))


def _legend_columns(names: Collection[str]) -> int:
    return 1 if max(map(len, names), default=0) > _LONGEST_IN_TWO_COLUMNS else 2


def legend_below(fig: Figure, panels: Sequence[Axes], above: float = 0) -> None:
    """One legend for these panels, `above` the figure's foot by so many inches."""
    entries: dict[str, Any] = {}
    for ax in panels:
        handles, names = ax.get_legend_handles_labels()
        entries |= zip(names, handles, strict=True)
    place = {
        "bbox_to_anchor": (0.5, above / fig.get_figheight()),
        "bbox_transform": fig.transFigure,
    }
    legend(
        panels[0],
        entries.values(),
        entries,
        loc="lower center",
        ncols=_legend_columns(entries),
        **place,
    )


def line_look(position: int) -> dict[str, Any]:
    """The colour and dashes that tell one of several lines from the others."""
    round_, colour = divmod(position, len(PALETTE))
    return {"color": PALETTE[colour], "linestyle": _DASHES[round_ % len(_DASHES)]}


def number(value: float) -> str:
    """12,300 or 0.25."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 10):g}"


class Numbers(ticker.Formatter):
    """Tick labels as `number` writes them, but 5M and 10M if the ticks reach ten million."""

    def __call__(self, x: float, pos: Any = None) -> str:
        return number(x)

    def format_ticks(self, values: Any) -> list[str]:
        large = any(abs(value) >= 1e7 for value in values)
        return [f"{v / 1e6:,.6g}M" if large and abs(v) >= 1e6 else number(v) for v in values]


def count_axis(ax: Axes, axis: str = "y", whole: bool = True) -> None:
    """After drawing: start at zero, with thousands separators, and no half people if `whole`."""
    scale = getattr(ax, f"{axis}axis")
    scale.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole))
    scale.set_major_formatter(Numbers())
    most = scale.get_data_interval()[1]
    getattr(ax, f"set_{axis}lim")(0, 1.06 * max(most, whole) if most > 0 else 1, auto=None)


def log_axis(ax: Axes, whole: bool = True) -> None:
    """After drawing and labelling: a log scale, off whose foot a line falls at zero.

    If `whole`, it leaves out fractions of a person, unless there is little else.
    """
    most = ax.dataLim.y1 if ax.dataLim.y1 > 0 else 1
    least = max(min(ax.dataLim.minposy, most / 2), min(1, most / 100) if whole else most / 1000)
    foot = 10 ** np.floor(np.log10(least))
    decades = np.log10(most / foot)
    ax.set_ylim(foot / 10 ** (0.06 * decades), most * 10 ** (0.06 * decades))
    ax.set_yscale("log", nonpositive="clip")
    room = max(3, int(ax.bbox.height / ax.figure.dpi / 0.2))
    powers = foot * 10.0 ** np.arange(0, decades + 0.2, np.ceil((decades + 1) / room))
    ticks = np.outer(powers, [1, 2, 5] if decades < 2 else [1]).ravel()
    ax.yaxis.set_major_locator(ticker.FixedLocator(list(ticks[ticks <= ax.get_ylim()[1]])))
    ax.yaxis.set_major_formatter(Numbers())
    ax.minorticks_off()
    ax.set_ylabel(", ".join(filter(None, [ax.get_ylabel(), "log scale"])))


def percent_axis(ax: Axes, axis: str = "y", log: bool = False) -> None:
    """After drawing: show shares of 1 as percentages, from zero or on a `log` scale."""
    if log:
        log_axis(ax, whole=False)
    else:
        count_axis(ax, axis, whole=False)
    getattr(ax, f"{axis}axis").set_major_formatter(lambda share, _: f"{number(100 * share)}%")


def date_axis(ax: Axes, first: Any = None, last: Any = None) -> None:
    """Label x with as many dates as fit. Give `first` and `last` to fix its ends."""
    ax.xaxis.set_major_locator(_Dates())
    ax.xaxis.set_major_formatter(_DateLabels())
    if first is not None:
        start, end = mdates.date2num(first), mdates.date2num(last)
        ax.set_xlim(start, max(end, start + 1))


class _Dates(ticker.Locator):
    """Whole days, Mondays or first days of months, whichever is the finest that fits."""

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        room = max(2, int(axis.axes.bbox.width / axis.axes.figure.dpi / 0.6))
        days = np.arange(np.ceil(low), np.floor(high) + 1)
        dates = np.datetime64(mdates.get_epoch(), "D") + days.astype(int)
        for step in (1, 2, 7, 14):
            if len(days) <= room * step and len(days) < 90:
                return days[(dates.astype(int) - 4) % step == 0]
        months = dates.astype("M8[M]")
        step = next((s for s in (1, 2, 3, 6, 12, 24, 60) if len(days) <= room * s * 31), 600)
        return days[(months == dates) & (months.astype(int) % step == 0)]


class _DateLabels(ticker.Formatter):
    def __call__(self, x: float, pos: Any = None) -> str:
        return f"{mdates.num2date(x):%Y-%m-%d}"

    def format_ticks(self, values: Any) -> list[str]:
        dates = [mdates.num2date(value) for value in values]
        return [
            f"{date.day} {date:%b}"
            + (f"\n{date.year}" if not before or before.year != date.year else "")
            for before, date in pairwise([None, *dates])
            if date
        ]


def png(fig: Figure) -> bytes:
    """The figure as a PNG file's bytes, drawn once."""
    file = io.BytesIO()
    FigureCanvasAgg.print_png(
        _agg(fig), file, metadata={"Software": None}, pil_kwargs={"compress_level": 3}
    )
    return file.getvalue()


def _agg(fig: Figure) -> FigureCanvasAgg:
    return fig.canvas if isinstance(fig.canvas, FigureCanvasAgg) else FigureCanvasAgg(fig)
