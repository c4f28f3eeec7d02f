"""The curves, as SVG text: matplotlib would take most of each frame."""

import datetime as dt
import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from covidabm.engine.model import watch
from covidabm.results.columns import REINFECTIONS, variant_column
from covidabm.results.headline import variants_of
from covidabm.viz.app.levers import short_date, title_of
from covidabm.viz.app.session import Session
from covidabm.viz.figures import style
from covidabm.viz.figures.variants import colour_of

_WIDTH, _HEIGHT = 270, 160
_LEFT, _RIGHT, _TOP, _BOTTOM = 42, 262, 8, 140
_CURVES = (
    ("new_infections", "New infections a day", style.VERMILION, None),
    ("new_positives", "Reported cases a day", style.GREEN, None),
    ("hospitalised", "Hospital beds needed", style.STATE_COLOURS["hospitalised"], "bed_capacity"),
    ("critical", "ICU beds needed", style.STATE_COLOURS["critical"], "icu_capacity"),
    ("dead", "Deaths so far", style.STATE_COLOURS["dead"], None),
    ("r_effective", "Instantaneous R", style.INDIGO, None),
)
_HIGHEST = {"r_effective": 8}
"""From a few infections R can be huge. It runs off the top, so that values near 1 can be read."""
Rows = Sequence[Mapping[str, Any]]


def charts_html(session: Session) -> str:
    model, rows = session.model, session.rows
    earlier = session.earlier.rows if session.earlier else []
    axis = _TimeAxis(watch(model).start, max(session.scenario.days, len(earlier) - 1))
    periods: dict[str, list[list[int]]] = {}
    for tenure in watch(model).tenures:
        if tenure.periods:
            periods.setdefault(title_of(tenure.template), []).extend(tenure.periods)
    backdrop = _shading(axis, periods) + axis.labels
    cards = []
    for column, title, colour, capacity in _CURVES:
        now, before = _column(rows, column), _column(earlier, column)
        limit, note = _reference(rows, column, capacity)
        drawing = backdrop + _curves(axis, now, before, limit, colour, _HIGHEST.get(column, np.inf))
        cards.append(_card(column, title, _latest(column, now[-1]), drawing, note))
    if names := variants_of(session.scenario.to_table()):
        cards += _variant_cards(axis, backdrop, rows, names)
    cards.append(
        _card(
            "spaces",
            "Where infections happen",
            "",
            _spaces(rows, session.model.spaces),
            "Share so far.",
        )
    )
    note = "Shaded on the curves." if periods else "None so far."
    cards.append(_card("policies", "Policies in force", "", _timeline(axis, periods), note))
    return "".join(cards)


def _variant_cards(axis: "_TimeAxis", backdrop: str, rows: Rows, names: list[str]) -> list[str]:
    none, again = np.array([]), _column(rows, REINFECTIONS)
    drawing = backdrop + _curves(axis, again, none, none, style.PINK, np.inf)
    reinfections = _card(REINFECTIONS, "Reinfections a day", _latest("", again[-1]), drawing, "")
    counts = np.array([_column(rows, variant_column(name)) for name in names])
    weeks = np.array([np.convolve(each, np.ones(7))[: len(rows)] for each in counts])
    shares = 100 * np.divide(weeks, total := weeks.sum(axis=0), where=total > 0, out=weeks * np.nan)
    drawing, keys = backdrop, []
    for position, (name, share) in enumerate(zip(names, shares, strict=True)):
        colour = colour_of(position)
        drawing += _curves(axis, share, none, none, colour, 100, least=100, ruled=not position)
        latest = "" if np.isnan(share[-1]) else f" {share[-1]:.0f}%"
        keys.append(f'<span style="color:{colour}">■</span> {escape(name)}{latest}')
    return [_card("variants", "Variants, % of the week", "", drawing, " ".join(keys)), reinfections]


class _TimeAxis:
    def __init__(self, start: dt.date, days: int) -> None:
        self.days = days
        dates = [(day, start + dt.timedelta(day)) for day in range(days + 1)]
        ticks = [tick for tick in dates if days < 75 or tick[1].day == 1]
        every = math.ceil(len(ticks) / 5)
        self.labels = "".join(
            f'<path d="M{self.x(day):.1f} {_BOTTOM}v4" stroke="{style.GREY}"/>'
            + _text(
                min(self.x(day), _WIDTH - 20),
                _BOTTOM + 15,
                short_date(date) if days <= 366 else f"{date:%b %Y}",
                "middle",
            )
            for day, date in ticks[::every]
        )

    def x(self, day: Any) -> Any:
        return _LEFT + (_RIGHT - _LEFT) * day / self.days

    def bar(self, first: int, last: int, top: float, height: float, look: str) -> str:
        left, right = self.x(first - 1), self.x(last)
        place = f'x="{left:.1f}" y="{top:.1f}" width="{right - left:.1f}" height="{height:.1f}"'
        return f"<rect {place} {look}/>"


def _column(rows: Rows, name: str) -> np.ndarray:
    values = np.array([row.get(name, np.nan) for row in rows], float)
    if name == "new_infections":
        values[:1] = np.nan  # Day 0 holds the first infections, which are no day's spread.
    return values


def _latest(column: str, value: float) -> str:
    return "" if np.isnan(value) else f"{value:.2f}" if column == "r_effective" else f"{value:,.0f}"


def _reference(rows: Rows, column: str, capacity: str | None) -> tuple[np.ndarray, str]:
    """The dashed line that a curve is judged against, and the note under it."""
    none = np.array([])
    if capacity:
        beds = _column(rows, capacity)
        if np.isnan(beds).all():
            return none, "For a limit, switch on hospital capacity."
        return beds, "Dashed: capacity."
    if column == "r_effective":
        return np.ones(len(rows)), "Below 1, the epidemic shrinks."
    if column == "new_positives" and not any(row["new_tests"] or row[column] for row in rows):
        return none, "Zero unless contact tracing runs."
    return none, ""


def _curves(
    axis: _TimeAxis,
    now: np.ndarray,
    before: np.ndarray,
    limit: np.ndarray,
    colour: str,
    highest: float,
    least: float = 1,
    ruled: bool = True,
) -> str:
    everything = np.concatenate([now, before, limit])
    most = min(everything[np.isfinite(everything)].max(initial=least), highest)
    step = max(round_up(most / 4), 1)
    top = step * math.ceil(most / step)

    def y(value: Any) -> Any:
        return _BOTTOM - (_BOTTOM - _TOP) * value / top

    def line(values: np.ndarray, look: str) -> str:
        known = np.isfinite(values)
        days = known.nonzero()[0]
        pens = np.where(np.diff(days, prepend=-2) > 1, "M", "L")
        points = zip(pens.tolist(), axis.x(days).tolist(), y(values[known]).tolist(), strict=True)
        path = "".join(f"{pen}{across:.1f} {down:.1f}" for pen, across, down in points)
        return f'<path d="{path}" fill="none" stroke-linejoin="round" {look}/>' if path else ""

    grid = "".join(
        f'<path d="M{_LEFT} {y(level):.1f}H{_RIGHT}" stroke="{style.GRID}"/>'
        + _text(_LEFT - 4, y(level) + 4, _tick(level, top), "end")
        for level in np.arange(0, top + step / 2, step)
    )
    return (
        grid * ruled
        + line(limit, f'class="cv-limit" stroke="{style.INK}" stroke-dasharray="4 3"')
        + line(before, f'class="cv-earlier" stroke="{colour}" stroke-width="2" opacity=".28"')
        + line(now, f'class="cv-now" stroke="{colour}" stroke-width="2"')
    )


def round_up(value: float, digits: tuple[int, ...] = (1, 2, 5)) -> float:
    """The least number from `value` up that is one of `digits` times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(power * step for step in (*digits, 10) if power * step >= value)


def _tick(level: float, top: float) -> str:
    return f"{level / 1000:g}k" if level and top >= 100_000 else f"{level:,.0f}"


def _shading(axis: _TimeAxis, periods: dict[str, list[list[int]]]) -> str:
    look = f'class="cv-period" fill="{style.SHADE}" opacity="{0.2 / max(len(periods), 2):.3f}"'
    spells = (spell for spells in periods.values() for spell in spells)
    return "".join(axis.bar(first, last, _TOP, _BOTTOM - _TOP, look) for first, last in spells)


def _timeline(axis: _TimeAxis, periods: dict[str, list[list[int]]]) -> str:
    height = min((_BOTTOM - _TOP) / max(len(periods), 1), 22)
    parts = [f'<path d="M{_LEFT} {_BOTTOM}H{_RIGHT}" stroke="{style.GRID}"/>', axis.labels]
    for row, (title, spells) in enumerate(periods.items()):
        top = _TOP + row * height
        parts += [axis.bar(a, b, top, height * 0.85, 'fill="#c9d6e3"') for a, b in spells]
        left = axis.x(min(spells)[0] - 1)
        x, anchor = (left + 3, "start") if left < _WIDTH / 2 else (left - 3, "end")
        words = title if len(title) <= 26 else title[:25] + "…"
        parts.append(_text(x, top + height * 0.63, words, anchor, min(11, height * 0.8)))
    return "".join(parts)


def _spaces(rows: Rows, spaces: Iterable[str]) -> str:
    counts = {space: sum(row[f"infections_{space}"] for row in rows) for space in spaces}
    total, most = sum(counts.values()) or 1, max(counts.values()) or 1
    parts, pitch = [], min(17, 153 / len(counts))
    size = min(11, 0.8 * pitch)
    for row, (space, count) in enumerate(counts.items()):
        top, length = 5 + pitch * row, 140 * count / most
        parts += [
            _text(88, top + 0.6 * pitch, space.capitalize().replace("_", " "), "end", size),
            f'<rect x="93" y="{top:.0f}" width="{length:.1f}" height="{0.7 * pitch:.0f}" '
            f'fill="{style.SPACE_COLOURS.get(space, style.OWN_SPACE_COLOUR)}"/>',
            _text(97 + length, top + 0.6 * pitch, f"{count / total:.0%}", size=size),
        ]
    return "".join(parts)


def _text(x: float, y: float, words: str, anchor: str = "start", size: float = 11) -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="{size:.0f}"'
    return f"<text {place}>{escape(words)}</text>"


def _card(name: str, title: str, latest: str, drawing: str, note: str) -> str:
    return (
        f'<div class="cv-card" data-chart="{name}"><div class="cv-title">{title}<b>{latest}</b>'
        f'</div><svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{title}">{drawing}'
        f'</svg><div class="cv-hint">{note}</div></div>'
    )
