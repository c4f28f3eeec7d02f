"""Names in scripts that matplotlib's own font lacks."""

import warnings

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure
from town_results import run

from covidabm import CovidabmWarning, Policy
from covidabm.viz.figures import fonts, style

NAME, COLUMN = "ಮುಖವಾಡ मास्क", "मक"


class Named(Policy):
    columns = (COLUMN,)


@pytest.fixture
def installed(monkeypatch):
    """The paths of the machine's fonts: at first, none."""
    paths = []
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])
    caches = (fonts._family_with, fonts._installed, fonts._register, fonts._warn_once)
    for cached in caches:
        cached.cache_clear()
    yield paths
    for cached in caches:
        cached.cache_clear()


def font_of_triangles(path, letters):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0)), pen.lineTo((300, 700)), pen.lineTo((600, 0)), pen.closePath()
    builder, glyphs = FontBuilder(1000), [".notdef", "triangle"]
    builder.setupGlyphOrder(glyphs)
    builder.setupCharacterMap({ord(letter): "triangle" for letter in letters})
    builder.setupGlyf(dict.fromkeys(glyphs, pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (600, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Triangles", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


def draw_everything(folder):
    """The warnings from a report, and from a plot on the user's own figure, and that plot."""
    results = run(days=3, name=NAME, policies=[Named(name=NAME)])
    with warnings.catch_warnings(record=True, action="always") as caught:
        results.save(folder / "out")
        ax = Figure().subplots()
        results.plot.column(COLUMN, ax=ax).savefig(folder / "own.png")
    return [w for w in caught if issubclass(w.category, UserWarning)], ax


def test_an_installed_font_is_used(installed, tmp_path, caplog):
    installed.append(font_of_triangles(tmp_path / "triangles.ttf", NAME))
    caught, ax = draw_everything(tmp_path)
    assert caught == [] and caplog.records == []
    assert ax.get_title("left") == COLUMN


def test_without_one_there_is_one_plain_warning(installed, tmp_path):
    (warning,), _ = draw_everything(tmp_path)
    assert warning.category is CovidabmWarning and "Install a font" in str(warning.message)
    assert style.plain("Café β ಮ") == "Café β □"
