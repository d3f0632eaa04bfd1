"""A figure that finds fonts for names that matplotlib's own cannot draw, such as Chinese and Japanese ones.

This module imports matplotlib, so `figures.py` loads it only when something is drawn.
"""

import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_OF_EAST_ASIA = ("CJK", "HIRAGANA", "KATAKANA", "HANGUL")
_MOST_SHOWN = 12


class FigureWithFonts(Figure):
    warns_of_fonts = True  # until it has done so once

    def draw(self, renderer: Any) -> None:
        self.choose_fonts()
        super().draw(renderer)

    def choose_fonts(self) -> None:
        """Let every text fall back on installed fonts for the characters that its own font lacks."""
        for axes in self.axes:
            axes.get_xticklabels()  # which fills them in
            axes.get_yticklabels()
        texts: list[Text] = self.findobj(Text)
        wanted = frozenset(char for text in texts for char in text.get_text() if char.isprintable() and char > "~")
        if not wanted:
            return
        families, missing = _fonts_for(wanted, font_manager.findfont(font_manager.FontProperties()))
        for text in texts:
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
        if missing and self.warns_of_fonts:
            self.warns_of_fonts = False
            is_east_asian = any(unicodedata.name(char, "").startswith(_OF_EAST_ASIA) for char in missing)
            example = "Noto Sans CJK" if is_east_asian else "one of the Noto fonts"
            warnings.warn(
                f"No installed font has {' '.join(sorted(missing)[:_MOST_SHOWN])}, so the plot shows boxes instead. "
                f"Install a font that does, such as {example}.",
                stacklevel=4,
            )


@lru_cache(32)
def _fonts_for(characters: frozenset[str], default: str) -> tuple[list[str], frozenset[str]]:
    """The families to fall back on, and the characters that none of them has."""
    families, missing = [], _lacking(default, characters)
    for entry in _installed() if missing else ():
        # Each candidate counts as the file that matplotlib would take for its name.
        if _lacking(entry.fname, missing) < missing:
            still = _lacking(font_manager.findfont(font_manager.FontProperties(family=[entry.name])), missing)
            if still < missing:
                families.append(entry.name)
            missing = still
        if not missing:
            break
    return families, missing


def _lacking(path: str, characters: frozenset[str]) -> frozenset[str]:
    try:
        font = FT2Font(str(path))
    except (OSError, RuntimeError):
        return characters
    return frozenset(char for char in characters if not font.get_char_index(ord(char)))


def _installed() -> Iterator[font_manager.FontEntry]:
    """Plain faces without serifs first. matplotlib's list is cached on disk, so newer fonts are added at its end."""
    manager = font_manager.fontManager
    known = sorted(manager.ttflist, key=lambda entry: ("Sans" not in entry.name, entry.weight != 400, entry.name))
    yield from (entry for entry in known if not entry.name.startswith(("Last Resort", ".LastResort")))
    for path in sorted(set(font_manager.findSystemFonts()).difference(entry.fname for entry in known)):
        with suppress(OSError, RuntimeError, NotImplementedError):
            manager.addfont(path)
    yield from manager.ttflist[len(known) :]
