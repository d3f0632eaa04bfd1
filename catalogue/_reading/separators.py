"""Split text into cells. Each separator is scored by how regular and how clean a table it gives."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import filterfalse, pairwise

from .._model.numerals import is_amount, is_number
from .cells import Trimmer

GAPS, SPACES = "  ", " "  # between cells that may hold single spaces, and between words
_SEPARATORS = ("\t", ";", ",", "|", GAPS, SPACES)  # of equals, the first wins
_SAMPLE_ROWS = 200
_SAMPLE_WIDTH = 5_000  # characters
_MOST_WORDS = 6  # more make a sentence
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_GAP = re.compile(r"\s{2,}|\t")
_CELL = re.compile(r"\S+(?: \S+)*")
_MOST_ASKEW = 3  # characters
_UNSPLIT = re.compile(r"[\t;|]|\S {2}|^,|,$|,[^ ]")

Span = tuple[int, int]
Rows = Iterator[tuple[int, list[str]]]  # the cells of each row, after the number of its first line


class BrokenRow(ValueError):
    """Its arguments are a line's number and what is wrong there."""


def ranked_separators(text: str) -> list[str]:
    """The separators that split the text at all, the likeliest first."""
    lines = [line for line in text.split("\n", _SAMPLE_ROWS)[:_SAMPLE_ROWS] if not line.startswith("# ")]
    is_cut = any(len(line) > _SAMPLE_WIDTH for line in lines)
    lines = [line[:_SAMPLE_WIDTH] for line in lines]
    prose, rest = "\n".join(filter(_is_sentence, lines)), "\n".join(filterfalse(_is_sentence, lines))
    scores = {mark: _score(rest, mark, is_cut) + _score(prose, mark, is_cut) / 50 for mark in _SEPARATORS}
    return sorted((separator for separator in scores if scores[separator]), key=lambda mark: -scores[mark])


def _score(sample: str, separator: str, is_cut: bool) -> float:
    """The number of rows of the commonest width, each counting by its share of clean cells."""
    widths: dict[int, float] = defaultdict(float)
    try:
        for cells in _reader(sample, separator):
            filled = [cell.strip(" ") for cell in cells if cell.strip()]
            if len(filled) > 1:
                clean = sum(map(_is_clean, filled)) + 0.01  # a row of remarks counts a little too
                # Any text can be split into words, so there a single cell that is not clean counts for much.
                weight = 0.5 if separator == SPACES and clean < len(filled) else 1
                widths[0 if is_cut else len(cells)] += weight * clean / (len(filled) + 0.01)
    except csv.Error:
        return 0
    # Spaces stand in any text, so they need a clear lead.
    return max(widths.values(), default=0) * (0.9 if separator in (GAPS, SPACES) else 1)


def _is_sentence(line: str) -> bool:
    """Whether it has many different small words, as in a description above the table."""
    words = line[:_SAMPLE_WIDTH].split()
    small = {word for word in words if word.islower() and word.rstrip(",.;:").isalpha()}
    return len(words) > _MOST_WORDS and 3 * len(small) > len(words) and not re.search(r'["\t|]|[,;]\S|\S {3}', line)


def _is_clean(cell: str) -> bool:
    """Whether this could be one value, rather than a sentence or cells that another separator would split."""
    if is_number(cell):
        return True
    words = cell.split()
    if len(words) > _MOST_WORDS // 2 or any(all(map(is_number, pair)) for pair in pairwise(words)):
        return False
    return not _UNSPLIT.search(cell) or (is_amount(cell) and not _UNSPLIT.search(cell.replace(",", ".", 1)))


def _reader(text: str, separator: str) -> Iterator[list[str]]:
    if separator in (GAPS, SPACES):
        return map(_between_gaps if separator == GAPS else _words, text.split("\n"))
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def split_rows(text: str, separator: str) -> Rows:
    """The trimmed cells of each row. Without a separator, each line is one cell."""
    trimmer = Trimmer()
    rows = _spaced_rows(text, separator) if separator in (GAPS, SPACES) else _delimited_rows(text, separator or "\t")
    return ((number, trimmer.row(cells)) for number, cells in rows if any(cells))


def _delimited_rows(text: str, separator: str) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    lines, number = None, 1
    try:
        for cells in reader:
            if reader.line_num > number and any(cell.count(separator) > 1 and "\n" in cell for cell in cells):
                lines = lines or text.split("\n")
                if "".join(lines[number - 1 : reader.line_num]).count('"') % 2:
                    raise BrokenRow(number, "a quote is opened but not closed. Close or remove it.")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise BrokenRow(number, "a cell is far too long. Check for a quote that is not closed.") from None


def _spaced_rows(text: str, separator: str) -> Rows:
    """Prose above the table stays in one cell a line."""
    split, other = (_between_gaps, _words) if separator == GAPS else (_words, _between_gaps)
    lines = text.split("\n")
    sample = list(map(split, lines[:_SAMPLE_ROWS]))
    widths: dict[int, float] = defaultdict(float)
    for cells in filter(lambda cells: cells[1:], sample):
        widths[len(cells)] += 1 if any(map(is_number, cells)) and not _is_sentence(" ".join(cells)) else 0.2
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    first = next((place for place, cells in enumerate(sample) if len(cells) == usual), 0)
    is_prose = [
        abs(len(cells) - usual) > 1 and (_is_sentence(line) or place + 2 < first)
        for place, (line, cells) in enumerate(zip(lines, sample, strict=False))
    ]
    table = [place for place, prose in enumerate(is_prose) if sample[place][1:] and not prose]
    columns = _column_spans([lines[place] for place in table], max((len(sample[place]) for place in table), default=0))
    for place, line in enumerate(lines):
        cells = split(line)
        if is_prose[place : place + 1] == [True] and 2 * sum(map(is_number, cells)) < usual:
            cells = [line]
        elif 1 < len(cells) < len(columns) and (placed := _by_position(line, columns, cells)):
            cells = placed
        elif len(cells) != usual == len(other(line)):
            # A line may be spaced more loosely or more tightly than the others, above all the header.
            is_short_row = separator == GAPS and place > first and cells[1:] and all(map(_is_clean, cells))
            cells = cells if is_short_row or len(cells) == len(columns) else other(line)
        yield place + 1, cells


def _by_position(line: str, columns: list[set[Span]], cells: list[str]) -> list[str] | None:
    """Where the columns line up, they show which cells are empty. A long cell may have pushed the others a little."""
    placed = [""] * len(columns)
    for cell in _CELL.finditer(line):
        distances = [min(_distance(cell.span(), span) for span in spans) for spans in columns]
        if min(distances) <= _MOST_ASKEW:
            placed[distances.index(min(distances))] = cell[0]
    return placed if list(filter(None, placed)) == cells else None


def _distance(one: Span, other: Span) -> float:
    """From being aligned at the left, at the right or in the middle."""
    left, right = one[0] - other[0], one[1] - other[1]
    return min(abs(left), abs(right), abs(left + right) / 2)


def _column_spans(lines: list[str], width: int) -> list[set[Span]]:
    """For each column, where its cells start and end in the lines that have that many, if they are padded."""
    if any("\t" in line or len(line) > _SAMPLE_WIDTH for line in lines) or not any("   " in line for line in lines):
        return []
    spans = ([cell.span() for cell in _CELL.finditer(line)] for line in lines)
    return list(map(set, zip(*(row for row in spans if len(row) == width), strict=True)))


def _words(line: str) -> list[str]:
    return [quoted or word for quoted, word in _WORD.findall(line)] if '"' in line else line.split()


def _between_gaps(line: str) -> list[str]:
    return [cell[1:-1] if re.fullmatch('"[^"]*"', cell) else cell for cell in _GAP.split(line.strip())]
