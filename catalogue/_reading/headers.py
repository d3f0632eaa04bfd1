"""Find a table's header: list every way to cut the lines into titles, header and body, and score each.

What makes a good header depends on the table, so the score comes from the caller. A sheet's header names columns of
runs, and a factor table's says which columns hold the names and the levels.
"""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from .cell_text import unescaped
from .grids import Line

Judged = TypeVar("Judged")


class Header(NamedTuple):
    above: list[Line]  # titles, and whatever else is no part of the table
    rows: list[Line]  # none for a table without a header
    body: list[Line]

    @property
    def width(self) -> int:
        return max((len(row.cells) for row in self.rows), default=0)

    def stack(self, column: int) -> list[str]:
        """The headings over a column, from the top."""
        return [heading for row in self.rows if (heading := as_heading(row.cell(column)))]

    def is_repeated_by(self, line: Line) -> bool:
        """Whether a line of the body is the header again, as on each printed page."""
        return any(line.cells == row.cells for row in self.rows)


def scored_headers(
    lines: list[Line], body_starts: Iterable[int], depths: range, judge: Callable[[Header], tuple[float, Judged] | None]
) -> list[tuple[float, Judged]]:
    """What `judge` makes of each header of so many rows above each start, the best first. Of equals, the first wins."""
    cuts = ((start - depth, start) for start in body_starts for depth in depths if depth <= start)
    judged = (judge(Header(lines[:top], lines[top:start], lines[start:])) for top, start in cuts)
    return sorted(filter(None, judged), key=lambda scored: -scored[0])


def as_heading(cell: str) -> str:
    """Without what programs add to a heading: pandas' name for an empty one, and a guard against formulas."""
    return "" if re.fullmatch(r"Unnamed: [0-9]+(_level_[0-9]+)?", cell) else unescaped(cell)
