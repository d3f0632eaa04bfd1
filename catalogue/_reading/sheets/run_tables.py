"""The tables of runs in a source, as typed columns.

The runs are found first, as the lines whose cells are like the rest of their columns. The header is then chosen among
the lines just above them, so titles, legends, totals and rows of units need no fixed form.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, NamedTuple

from ..._model.numerals import is_amount, is_missing, is_number, numeral, style_of
from ..._model.sizes import MAX_SHEET_RUNS, counted, listing
from ..cells import unescaped
from ..file_content import HEADING_ROWS, MAX_BYTES, too_many_rows
from ..grids import Grid, GridLine, Header, cropped, is_source, line_numbers, read_grids
from ..typed_columns import Column, read_column
from ..uncalculated import refuse_uncalculated
from ..vocabulary import is_sheet_word, sheet_role
from .column_names import Name, find_header, name_columns

_SAMPLE = 400  # lines
_FEWEST_RUNS = 4
_FEWEST_TRIALS = 8
_MOST_FAULTS = 40
_GIVE_CELLS = "Or say where the header and the runs are, with --cells A1:D9 or --cells 12:36 (cells=)."
_TOO_SMALL = f"A run sheet needs a column of factors and four runs, under a header row. {_GIVE_CELLS}"
_SECTION = re.compile(r"(\D{1,30}?)[ _.#-]{0,3}[0-9]+:?")


class Profile:
    """What each column usually holds."""

    def __init__(self, lines: list[GridLine]) -> None:
        core = _core(lines)
        self.repeated = [_repeated(cells) for cells in _columns(lines[core.start :])]  # with any last centre points
        self.numeric: list[bool] = []
        self.amounts: dict[int, list[float]] = {}  # in each column of settings
        self.settings: list[int] = []  # the columns that look like factors or blocks
        for column, cells in enumerate(_columns(lines[core])):
            counts = Counter(cell.casefold() for cell in cells if cell)
            filled = sum(counts.values())
            self.numeric.append(2 * sum(count for cell, count in counts.items() if is_amount(cell)) > filled)
            commonest = sum(count for cell, count in counts.most_common(3) if count > 1)
            if 2 * filled > len(cells) and 2 * commonest >= filled:
                self.settings.append(column)
                self.amounts[column] = [found.value for found in map(numeral, counts) if found]

    def fits(self, line: GridLine) -> int:
        """How many of the line's cells could belong to a run."""
        columns = zip(line.cells, self.repeated, self.numeric, strict=False)
        return sum(
            cell.casefold() in repeated or (numeric and is_amount(cell)) or cell == "(1)"
            for cell, repeated, numeric in columns
        )

    def is_like_a_run(self, line: GridLine) -> bool:
        filled = sum(not is_missing(cell) for cell in line.cells)
        is_alike = self.fits(line) >= max(min(2, len(self.numeric) - 1), filled / 2)
        return is_alike and self.has_settings(line) and not self.is_aside(line)

    def has_settings(self, line: GridLine) -> bool:
        return 2 * sum(bool(line.cell(column)) for column in self.settings) >= len(self.settings)

    def holds_levels(self, line: GridLine) -> bool:
        """Whether it has the very levels of a run, whatever slips or remarks stand beside them."""
        usual = sum(line.cell(column).casefold() in self.repeated[column] for column in self.settings)
        return usual >= max(2, len(self.settings) / 2) and not self.is_aside(line)

    def is_aside(self, line: GridLine) -> bool:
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
        found, levels = numeral(cell), self.amounts[column]
        return found is not None and bool(levels) and min(levels) <= found.value <= max(levels)


def _columns(lines: list[GridLine]) -> list[tuple[str, ...]]:
    return list(zip_longest(*(line.cells for line in lines), fillvalue=""))


def _repeated(cells: tuple[str, ...]) -> set[str]:
    counts = Counter(cell.casefold() for cell in cells if cell)
    signs = {"+", "-"} if "+" in counts else set()
    return signs | {cell for cell, count in counts.items() if count > 1}


def _core(lines: list[GridLine]) -> slice:
    """From the first to the last line that shares much with many others, as runs do through their levels."""
    rows = [[(column, cell.casefold()) for column, cell in enumerate(line.cells) if cell] for line in lines]
    counts = Counter(cell for row in rows for cell in row)
    shared = [sum(counts[cell] - 1 for cell in row) if row[1:] else 0 for row in rows]
    typical = sorted(shared)[-4]  # a sheet has four runs or more
    places = [place for place, score in enumerate(shared) if 2 * score >= typical]
    return slice(places[0], places[-1] + 1)


class NotARunSheet(ValueError):
    """Nothing like the table asked for is here, so a workbook's next sheet may be tried."""


@dataclass
class RunTable:
    where: str
    worksheet: str
    columns: list[Column] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)  # where each run stands in the file
    header_line: int = 0  # where the names stand
    places: dict[str, int] = field(default_factory=dict)  # where each column stands, from 0, by its heading
    warnings: list[str] = field(default_factory=list)


class Candidates(NamedTuple):
    tables: list[RunTable]  # one for each worksheet that has runs under a header
    grids: list[Grid]
    record: str  # the saved design in a workbook of ours, as JSON


def read_tables(
    source: Any, encoding: str | None = None, worksheet: str | None = None, cells: Any = None
) -> Candidates:
    """Refuses a source without any table, and one in which a faulty worksheet may be the one that is meant."""
    if not is_source(source):
        raise ValueError(
            f"Give the sheet as a DataFrame, an open file or the path of a file, not {type(source).__name__}."
        )
    grids = read_grids(source, MAX_BYTES, encoding, MAX_SHEET_RUNS, worksheet)
    if cells is not None:
        grids = [cropped(grid, cells) for grid in grids]
    tables, failures = [], []
    for grid in grids:
        try:
            tables.append(find_table(grid))
        except ValueError as error:
            failures.append((grid, error))
    faults = [(grid, error) for grid, error in failures if not isinstance(error, NotARunSheet)]
    if not tables:
        raise (faults or failures)[0][1]
    for grid, fault in faults:
        if copy := next((table for table in tables if _has_headings_of(grid, table)), None):
            raise ValueError(f"{fault} Or read sheet {copy.worksheet!r}, with --worksheet (worksheet=).")
    return Candidates(tables, grids, grids[0].record)


def _has_headings_of(grid: Grid, table: RunTable) -> bool:
    """Whether it may be the same sheet. A summary has the factors too, but not the last column that is filled in."""
    headings = {column.heading for column in table.columns}
    last = [column.heading for column in table.columns if any(column.labels)][-1]
    shared = (headings.intersection(line.cells) for line in grid.lines[:HEADING_ROWS])
    return any(last in found and 2 * len(found) > len(headings) for found in shared)


def find_table(grid: Grid) -> RunTable:
    grid.check()
    comments = {line.number: line for line in grid.lines[grid.n_header_rows :] if _is_comment(line, grid.is_spaced)}
    lines = [line for line in grid.lines if line.number not in comments]
    if len(lines) < _FEWEST_RUNS:
        raise NotARunSheet(f"{grid.where}: {_TOO_SMALL}")
    profile = Profile(lines[:_SAMPLE])
    start = _first_run(lines, profile, grid.n_header_rows)
    width = max(len(line.cells) for line in lines[start : start + 8])
    if not any(2 * len(line.cells) > width for line in lines[:start]):
        uncommented = _commented_header(list(comments.values()), lines[start].number, width)
        lines, start = ([uncommented, *lines[start:]], 1) if uncommented else (lines, start)
    if not start:
        problem = f"the sheet starts with numbers. Add a header row that names the columns. {_GIVE_CELLS}"
        raise NotARunSheet(str(grid.error(lines[0].number, problem)))
    if grid.is_cropped:
        header, main = Header([], lines[:start], lines[start:]), lines[0]
    else:
        header, main = find_header(lines, start, grid.is_spaced)
    refuse_uncalculated([main.cells], grid.where)
    names, warnings = name_columns(header, main, grid.is_spaced)
    table = RunTable(grid.where, grid.worksheet, header_line=main.number, warnings=grid.warnings + warnings)
    if marked := [number for number, line in comments.items() if number > main.number and profile.is_like_a_run(line)]:
        table.warnings.append(f"Left out, as marked with #: {line_numbers(marked)}.")
    runs, sections = _runs(grid, header, main, profile, table)
    if len(runs) > MAX_SHEET_RUNS:
        raise ValueError(grid.where + too_many_rows(MAX_SHEET_RUNS))
    if len(runs) < _FEWEST_RUNS:
        raise NotARunSheet(f"{grid.where}: {_TOO_SMALL}")
    if grid.is_cropped and not all(line.cells[0].isdigit() for line in runs):
        names += [Name() for _ in range(len(names), min(len(line.cells) for line in runs) if grid.is_spaced else 0)]
    elif _starts_with_row_names(names, runs, grid.separator):
        names.insert(0, Name())
    _check_alignment(grid, names, runs, table)
    _fill(table, names, runs, sections, grid.separator)
    return table


def _is_comment(line: GridLine, is_spaced: bool) -> bool:
    first = line.cells[0]
    if not first.startswith(("#", "//")) or re.fullmatch("#([0-9]+|N/A|[A-Z/0]+[!?])", first):  # a run, or #REF!
        return False
    return is_spaced or first != "#" or len(line.filled) < 3  # a column of run numbers may be headed #


def _section_heading(line: GridLine) -> str:
    """Block, for a line such as "Block 2" above that block's runs."""
    match = _SECTION.fullmatch(" ".join(line.cells)) if len(line.cells) <= 2 else None
    return match[1] if match and sheet_role(match[1]) in ("block", "whole plot", "replicate", "occasion") else ""


def _first_run(lines: list[GridLine], profile: Profile, n_header_rows: int) -> int:
    like = [place >= n_header_rows and profile.is_like_a_run(line) for place, line in enumerate(lines[:_SAMPLE])]
    like[0] = like[0] and not _numbers_its_columns(lines[0])
    start = next((start for start in range(len(like) - 1) if like[start] and sum(like[start : start + 4]) >= 3), None)
    if start is None:
        return 1
    # A first run with many slips or remarks must not pass for a row of the header.
    while start > 1 and profile.has_settings(lines[start - 1]) and profile.holds_levels(lines[start - 1]):
        start -= 1
    return start + (start > 0 and _numbers_its_columns(lines[start]) and not profile.holds_levels(lines[start]))


def _numbers_its_columns(line: GridLine) -> bool:
    """Whether this is a header such as "run, 1, 2, 3, y", or the ", 0, 1, 2, y" of pandas."""
    numbers = [cell for cell in line.cells if is_number(cell)]
    counts = [[str(number) for number in range(first, first + len(numbers))] for first in (0, 1)]
    return len(numbers) >= 3 and numbers in counts and any(cell[:1].isalpha() for cell in line.cells)


def _commented_header(comments: list[GridLine], first_run: int, width: int) -> GridLine | None:
    """A header behind a #, as NumPy and gnuplot write it."""
    for line in reversed([line for line in comments if line.number < first_run]):
        first = line.cells[0].lstrip("#/ ")
        cells = [first, *line.cells[1:]] if first or len(line.cells) == width else line.cells[1:]
        if len(cells) >= width:
            return GridLine(line.number, cells)
    return None


def _runs(
    grid: Grid, header: Header, main: GridLine, profile: Profile, table: RunTable
) -> tuple[list[GridLine], list[GridLine]]:
    """The lines that are runs, and for each the title of its section. Any other line below the names is named."""
    runs, sections, short = [], [], []
    before = [line for line in (*header.above, *header.rows) if line is not main]
    section = next((line for line in reversed(before) if _section_heading(line)), GridLine(0, []))
    left_out = [line.number for line in before if profile.holds_levels(line)]
    full_width = max(profile.settings, default=0) + 1
    levels = set().union(*profile.repeated)
    in_summary = False
    for line in header.body:
        first = line.cells[0] or line.filled[0]
        is_labelled = first[0].isalpha()
        if header.is_repeated_by(line):
            continue
        if is_labelled and (len(line.cells) == 1 or (grid.is_spaced and full_width > 2)) and _section_heading(line):
            section = line
            continue
        is_summary = is_labelled and first.casefold() not in levels and is_sheet_word("summary", first)
        is_summary = is_summary or (is_labelled and profile.is_aside(line))
        in_summary = is_summary or (in_summary and not profile.is_like_a_run(line))
        is_full = len(line.cells) >= full_width and all(line.cells[:full_width])
        has_settings = (is_full or profile.has_settings(line)) and (len(line.cells) > 1 or full_width == 1)
        if not in_summary and has_settings and (not is_labelled or profile.fits(line)):
            runs.append(line)
            sections.append(section)
        elif in_summary:
            left_out.append(line.number)
        else:
            short.append(line)
    # A line that holds a level of the runs may be one that was not finished. A date or a remark holds none.
    used = {
        column: {line.cell(column).casefold() for line in runs} & profile.repeated[column]
        for column in profile.settings
    }
    if broken := [line for line in short if any(line.cell(column).casefold() in used[column] for column in used)]:
        raise _refusal(grid, broken, "is too short to be a run. Complete or remove it.")
    if left_out := sorted([*left_out, *(line.number for line in short)]):
        table.warnings.append(f"Left out, as no run is there: {line_numbers(left_out)}.")
    return runs, sections


def _refusal(grid: Grid, lines: list[GridLine], problem: str) -> ValueError:
    others = (
        f" The same holds for {line_numbers((line.number for line in lines[1:]), _MOST_FAULTS)}." if lines[1:] else ""
    )
    return grid.error(lines[0].number, f"this row {problem}{others} {_GIVE_CELLS}")


def _starts_with_row_names(names: list[Name], runs: list[GridLine], separator: str) -> bool:
    """R gives row names no heading. Under a first heading such as Run, the next column must then number runs too."""
    if 2 * sum(len(line.cells) > len(names) for line in runs) <= len(runs):
        return False
    first, second = (len({line.cell(column) for line in runs}) for column in (0, 1))
    # Between commas, the extra cell is more likely half of a number such as 1,5.
    numbers_runs = second == len(runs) or (second >= _FEWEST_TRIALS and separator != ",")
    heads_order = sheet_role(names[0].heading) in ("run order", "standard order", "row name", "grid", "repeat")
    return bool(separator and names[0].heading) and first == len(runs) and (numbers_runs or not heads_order)


def _check_alignment(grid: Grid, names: list[Name], runs: list[GridLine], table: RunTable) -> None:
    """Refuse rows whose cells may have slipped under the wrong headings."""
    width = len(names)
    # In a workbook no cell can slip, and a remark at the end of a line harms nothing.
    wide = (line for line in runs if grid.separator and len(line.cells) > width)
    if slipped := [line for line in wide if is_number(line.cells[width]) or is_number(line.cells[-1])]:
        cure = "Name every column, and put quotes round cells that hold the separator, such as 1,5."
        raise _refusal(grid, slipped, f"has {len(slipped[0].cells)} cells, but the header has {width}. {cure}")
    if not grid.is_spaced:
        return
    longest = max(len(line.cells) for line in runs)
    if longest < width:
        table.warnings.append(
            f"The header has {counted(width, 'word')} but the rows have {longest} cells, so "
            f"{listing(name.heading for name in names[longest:])} is taken as empty. "
            "If a name holds a space, put it in quotes."
        )
    if short := [line.number for line in runs if len(line.cells) < min(longest, width)]:
        table.warnings.append(f"The missing cells of {line_numbers(short)} are taken to be the last ones.")


def _fill(table: RunTable, names: list[Name], runs: list[GridLine], sections: list[GridLine], separator: str) -> None:
    table.lines = [line.number for line in runs]
    columns = list(zip_longest(*(line.cells for line in runs), fillvalue=""))
    sample = (numeral(unescaped(cell)) for cells in columns for cell in set(cells[:_SAMPLE]))
    style = style_of((found for found in sample if found and not found.unit), separator)
    given = {name.heading for name in names}
    if len({line.number for line in sections}) > 1 and (heading := _section_heading(sections[-1])) not in given:
        titles = [" ".join(line.cells) for line in sections]
        table.columns.append(read_column(heading, titles))
        table.warnings.append(f"The column {heading} is made from lines such as {titles[-1]!r} between the runs.")
    copies: dict[str, int] = {}
    for place, (name, cells) in enumerate(zip_longest(names, columns), 1):
        name, cells = name or Name(), cells or [""] * len(runs)
        if not name.heading and not any(cells):
            continue
        heading = first = name.heading or f"column {place}"
        while first in copies and (heading in given or heading in copies):
            copies[first] += 1
            heading = f"{first} ({copies[first]})"
        if heading != first:
            table.warnings.append(f"Several columns are called {first}, so column {place} is named {heading}.")
        copies[heading], table.places[heading] = 1, place - 1
        column = read_column(heading, cells, style)
        column.position, column.letter, column.declared = len(table.columns), name.letter, name.declared
        table.columns.append(column)
