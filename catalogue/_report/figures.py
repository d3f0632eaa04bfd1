"""Figures that threads can draw side by side.

A figure that finds fonts for names that matplotlib's own cannot draw, such as Chinese and Japanese ones.

What the pictures of an analysis share: colours, labels that fit, and tidy axes.
"""

from __future__ import annotations

import io
import textwrap
import threading
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from .._analysis.results import Results
from .._model.errors import optional_module
from ..search.tables.terms import Term
from .analysis_words import alias_text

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
            families += [entry.name] * (still < missing)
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


if TYPE_CHECKING:
    from matplotlib.figure import Figure


# matplotlib's settings, pyplot's list of figures and Python's warning filters are shared by all threads.
DRAWING = threading.RLock()

# Text stays text, so that the browser's fonts draw names that matplotlib's cannot.
_SVG_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "blockfactorial"}
_NO_METADATA = dict.fromkeys(("Date", "Creator", "Format", "Type"))


def new_figure() -> FigureWithFonts:
    """A figure that pyplot does not know, so that no window or shared state is involved."""
    with DRAWING:
        return _figure_class()()


def shown_figure() -> FigureWithFonts:
    """A figure that notebooks and `pyplot.show` display, unless this thread may not open windows."""
    if threading.current_thread() is not threading.main_thread():
        return new_figure()
    with DRAWING:
        return optional_module("matplotlib.pyplot", "plot", "Drawing").figure(FigureClass=_figure_class())


def _figure_class() -> type[FigureWithFonts]:
    optional_module("matplotlib.figure", "plot", "Drawing")

    return FigureWithFonts


def inline_svg(figure: Figure) -> str:
    """The picture as an element for HTML. The same figure always gives the same text."""
    text = io.StringIO()
    vars(figure)["warns_of_fonts"] = False  # the reader's browser has fonts of its own
    with DRAWING, optional_module("matplotlib", "plot", "Drawing").rc_context(_SVG_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(text, format="svg", metadata=_NO_METADATA)
    return "<svg" + text.getvalue().partition("<svg")[2]


if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH = 7.5  # inches, as on a printed page
STRONG, WEAK, SECOND = "#0072B2", "#9a9a9a", "#D55E00"
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # a name may hold dollar signs
SMALL = {"fontsize": 8, **LITERAL}


def wrapped(text: str, width: int, lines: int = 2) -> str:
    """Cut in the middle if need be, since long names often differ at their ends."""
    room = width * lines
    while len(parts := textwrap.wrap(shortened(text, room), width)) > lines:
        room -= 2
    return "\n".join(parts)


def shortened(text: str, room: int) -> str:
    return text if len(text) <= room else f"{text[: room // 2]}…{text[len(text) - (room - 1) // 2 :]}"


def _short(names: tuple[str, ...], factor: int, room: int) -> str:
    """A factor's name, with its number if cutting makes it look like another's."""
    cut = [shortened(name, room) for name in names]
    return cut[factor] if cut.count(cut[factor]) == 1 else f"#{factor + 1} {shortened(names[factor], max(room - 4, 3))}"


def term_label(results: Results, term: Term, room: int) -> str:
    """A term's name in about `room` letters, with its aliases, or their number where they do not fit."""
    names = results._fitted.factors.names
    whole = results._fitted.name(term)
    name = whole if len(whole) <= room else ":".join(_short(names, factor, room // len(term)) for factor in term)
    count = len(results._fitted.model.chains.get(term, {}))
    if not count:
        return name
    aliases = alias_text(results, term)
    return f"{name} ({aliases})" if len(name) + len(aliases) <= room else f"{name} (+{count} alias{'es' * (count > 1)})"


def start(figure: Figure, height: float) -> None:
    figure.set_size_inches(_WIDTH, height)
    figure.set_layout_engine("constrained")


def tidy(axes: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
