"""Installed fonts for the letters that matplotlib's own lacks, such as those of Indic names."""

from contextlib import suppress
from dataclasses import replace
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from covidabm.basics.errors import warn

_BOX = "□"


def drawable(text: str) -> str:
    """The text, with a box for each letter that no installed font has."""
    lacking = {letter for letter in _unusual(text) if not _family_with(letter)}
    if lacking:
        _warn_once()
    return "".join(_BOX if letter in lacking else letter for letter in text)


def add_fallbacks(figure: Figure) -> None:
    """Give each text on the figure the fonts that its letters need."""
    for text in figure.findobj(Text):
        if needed := [_family_with(letter) for letter in _unusual(text.get_text())]:
            families = [*text.get_fontfamily(), *filter(None, needed)]
            text.set_fontfamily(list(dict.fromkeys(families)))


def _unusual(text: str) -> list[str]:
    if text.isascii():
        return []
    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return [c for c in text if not c.isascii() and not usual.get_char_index(ord(c))]


@cache
def _family_with(letter: str) -> str | None:
    for path, font in _installed():
        if ord(letter) in font:
            with suppress(NotImplementedError, OSError, RuntimeError):  # A font of bitmaps.
                return _register(path)
    return None


@cache
def _installed() -> list[tuple[str, frozenset[int]]]:
    """Each font's letters, plain faces first. Matplotlib's own list misses the newly installed."""
    found = []
    for path in font_manager.findSystemFonts():
        with suppress(OSError, RuntimeError):
            font = FT2Font(path)
            # The "last resort" fonts claim every letter, and draw boxes.
            if "lastresort" not in font.family_name.lower().replace(" ", ""):
                rank = (font.style_name not in ("Regular", "Book"), "Serif" in font.family_name)
                found.append((rank, path, frozenset(font.get_charmap())))
    return [(path, letters) for _, path, letters in sorted(found, key=lambda font: font[:2])]


@cache
def _register(path: str) -> str:
    face = font_manager.ttfFontProperty(FT2Font(path))
    # The one face serves for titles too: matplotlib logs a complaint if a family has no bold.
    font_manager.fontManager.ttflist += [replace(face, weight=weight) for weight in (400, 700)]
    return face.name


@cache
def _warn_once() -> None:
    warn(
        "No installed font has some of the letters in a name, so plots show boxes for them. "
        "Install a font for that script, such as one of the Noto family, and run again."
    )
