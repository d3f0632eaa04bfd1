"""What each cell of a drawn plate or field says about its runs, in words short enough to fit a printed page."""

from collections.abc import Iterator
from typing import NamedTuple

from .._model.factors import CODED
from .._model.plan import Plan
from .._model.run_sheet import Sheet, factor_columns
from .run_facts import Area

MOST_COLUMNS = 24  # a wider grid is drawn in bands
_LETTERS_ACROSS = 125  # on a page, in the smallest type
_LARGEST_TYPE, _SMALLEST_TYPE = 8.5, 6.0  # points
_MOST_LINES = 4
_MOST_LETTERS_IN_A_LINE = 12
_MOST_TINTS = 24
_SIGNS = {-1: "\N{MINUS SIGN}", 0: "0", 1: "+"}
_GOLDEN_ANGLE = 137.5  # keeps the hues of any number of treatments apart


class Treatments(NamedTuple):
    lines: list[list[str]]  # for each run of the sheet
    hues: list[int]  # the same; empty if there are too many treatments to tell by colour
    meaning: str
    key: dict[str, str]  # if they are numbered: each number with its levels
    type_size: float


def treatments(plan: Plan, sheet: Sheet, area: Area) -> Treatments:
    """By their levels where those fit, and otherwise by number."""
    factors, room = plan.factors, _LETTERS_ACROSS // (min(max(_widths(area)), MOST_COLUMNS) + 1)
    runs = list(zip(*(sheet.columns[heading] for heading in factor_columns(factors.names)), strict=True))
    # Runs that are equal share a number, which follows the order of their first levels.
    places = [{level: place for place, level in enumerate(levels)} for levels in factors.levels]
    distinct = sorted(
        dict.fromkeys(runs), key=lambda run: [own.get(level, 0.5) for own, level in zip(places, run, strict=True)]
    )
    number_of = {run: number for number, run in enumerate(distinct, 1)}
    names = ", ".join(factors.names)
    if all(levels == CODED for levels in factors.levels) and all(level in _SIGNS for run in distinct for level in run):
        lines, meaning = [["".join(map(_SIGNS.__getitem__, run))] for run in runs], f"the signs of {names}"
    else:
        lines, meaning = [list(map(str, run)) for run in runs], f"the levels of {names}"
        if max(len(" ".join(own)) for own in lines) <= min(room - 1, _MOST_LETTERS_IN_A_LINE):
            lines = [[" ".join(own)] for own in lines]
    key = {}
    if _longest(lines) >= room or len(lines[0]) > _MOST_LINES:
        lines, meaning = (
            [[f"T{number_of[run]}"] for run in runs],
            f"that of its treatment. The list gives the levels of {names}",
        )
        key = {f"T{number}": ", ".join(map(str, run)) for run, number in number_of.items()}
    hues = [round(number_of[run] * _GOLDEN_ANGLE) % 360 for run in runs] if len(distinct) <= _MOST_TINTS else []
    size = min(_LARGEST_TYPE, _SMALLEST_TYPE * max(1, room / (max(_longest(lines), 3) + 2)))
    return Treatments(lines, hues, meaning, key, round(size, 1))


def _longest(lines: list[list[str]]) -> int:
    return max(len(line) for own in lines for line in own)


def _widths(area: Area) -> Iterator[int]:
    """The columns of its grids. Boxes need none, since they go on in the next line."""
    yield len(area.grid.columns) if area.grid else 1
    for _, inside in area.boxes:
        yield from _widths(inside)
