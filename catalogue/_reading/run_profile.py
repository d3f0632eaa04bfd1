"""What the runs of a sheet look like, to tell them from the titles, legends and totals around them."""

from collections import Counter
from itertools import zip_longest

from .grids import Line
from .headings import is_sheet_word
from .numerals import is_amount, is_missing, numeral


class Profile:
    """What each column usually holds."""

    def __init__(self, lines: list[Line]) -> None:
        core = _core(lines)
        self.repeated = [_repeated(cells) for cells in _columns(lines[core.start :])]  # with any last centre points
        self.numeric: list[bool] = []
        self.settings: list[int] = []  # the columns that look like factors or blocks
        for column, cells in enumerate(_columns(lines[core])):
            counts = Counter(cell.casefold() for cell in cells if cell)
            filled = sum(counts.values())
            self.numeric.append(2 * sum(count for cell, count in counts.items() if is_amount(cell)) > filled)
            commonest = sum(count for cell, count in counts.most_common(3) if count > 1)
            if 2 * filled > len(cells) and 2 * commonest >= filled:
                self.settings.append(column)

    def fits(self, line: Line) -> int:
        """How many of the line's cells could belong to a run."""
        columns = zip(line.cells, self.repeated, self.numeric, strict=False)
        return sum(
            cell.casefold() in repeated or (numeric and is_amount(cell)) or cell == "(1)"
            for cell, repeated, numeric in columns
        )

    def is_like_a_run(self, line: Line) -> bool:
        filled = sum(not is_missing(cell) for cell in line.cells)
        is_alike = self.fits(line) >= max(min(2, len(self.numeric) - 1), filled / 2)
        return is_alike and self.has_settings(line) and not self.is_aside(line)

    def has_settings(self, line: Line) -> bool:
        return 2 * sum(bool(line.cell(column)) for column in self.settings) >= len(self.settings)

    def holds_levels(self, line: Line) -> bool:
        """Whether it has the very levels of a run, whatever slips or remarks stand beside them."""
        usual = sum(line.cell(column).casefold() in self.repeated[column] for column in self.settings)
        return usual >= max(2, len(self.settings) / 2) and not self.is_aside(line)

    def is_aside(self, line: Line) -> bool:
        """Whether it starts with a word where runs have a number, and lists levels or holds no run's settings."""
        first = line.filled[0]
        column = line.cells.index(first)
        if not first[0].isalpha() or column >= len(self.numeric) or not self.numeric[column]:
            return False
        if column not in self.settings and is_sheet_word("level", first):
            return True
        possible = sum(self._could_be_setting(line.cell(column), column) for column in self.settings)
        return 2 * possible < len(self.settings)

    def _could_be_setting(self, cell: str, column: int) -> bool:
        """A level, or something between the levels."""
        if cell.casefold() in self.repeated[column] or is_sheet_word("middle", cell):
            return True
        found, levels = numeral(cell), [level.value for level in map(numeral, self.repeated[column]) if level]
        return found is not None and bool(levels) and min(levels) <= found.value <= max(levels)


def _columns(lines: list[Line]) -> list[tuple[str, ...]]:
    return list(zip_longest(*(line.cells for line in lines), fillvalue=""))


def _repeated(cells: tuple[str, ...]) -> set[str]:
    counts = Counter(cell.casefold() for cell in cells if cell)
    signs = {"+", "-"} if "+" in counts else set()
    return signs | {cell for cell, count in counts.items() if count > 1}


def _core(lines: list[Line]) -> slice:
    """From the first to the last line that shares much with many others, as runs do through their levels."""
    rows = [[(column, cell.casefold()) for column, cell in enumerate(line.cells) if cell] for line in lines]
    counts = Counter(cell for row in rows for cell in row)
    shared = [sum(counts[cell] - 1 for cell in row) if row[1:] else 0 for row in rows]
    typical = sorted(shared)[-4]  # a sheet has four runs or more
    places = [place for place, score in enumerate(shared) if 2 * score >= typical]
    return slice(places[0], places[-1] + 1)
