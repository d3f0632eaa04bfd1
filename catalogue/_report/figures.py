"""What all pictures share: figures that threads can draw side by side, colours, labels that fit and tidy axes."""

from __future__ import annotations

import io
import textwrap
import threading
import warnings
from typing import TYPE_CHECKING, Any

from .._model.errors import optional_module

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .fonts import FigureWithFonts

# matplotlib's settings, pyplot's list of figures and Python's warning filters are shared by all threads.
DRAWING = threading.RLock()

# Text stays text, so that the browser's fonts draw names that matplotlib's cannot.
_SVG_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "blockfactorial"}
_NO_METADATA = dict.fromkeys(("Date", "Creator", "Format", "Type"))

_WIDTH = 7.5  # inches, as on a printed page
STRONG, WEAK, SECOND = "#0072B2", "#9a9a9a", "#D55E00"
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # a name may hold dollar signs
SMALL = {"fontsize": 8, **LITERAL}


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
    from .fonts import FigureWithFonts

    return FigureWithFonts


def inline_svg(figure: Figure) -> str:
    """The picture as an element for HTML. The same figure always gives the same text."""
    text = io.StringIO()
    vars(figure)["warns_of_fonts"] = False  # the reader's browser has fonts of its own
    with DRAWING, optional_module("matplotlib", "plot", "Drawing").rc_context(_SVG_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(text, format="svg", metadata=_NO_METADATA)
    return "<svg" + text.getvalue().partition("<svg")[2]


def wrapped(text: str, width: int, lines: int = 2) -> str:
    """Cut in the middle if need be, since long names often differ at their ends."""
    room = width * lines
    while len(parts := textwrap.wrap(shortened(text, room), width)) > lines:
        room -= 2
    return "\n".join(parts)


def shortened(text: str, room: int) -> str:
    return text if len(text) <= room else f"{text[: room // 2]}…{text[len(text) - (room - 1) // 2 :]}"


def start(figure: Figure, height: float) -> None:
    figure.set_size_inches(_WIDTH, height)
    figure.set_layout_engine("constrained")


def tidy(axes: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    for axis in (axes.xaxis, axes.yaxis):
        if hasattr(numbers := axis.get_major_formatter(), "set_useOffset"):
            numbers.set_useOffset(False)  # or 250.05 reads as 0.05, with "+2.5e2" in a corner
