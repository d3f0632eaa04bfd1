"""The stored fractions of each size in order of aberration: to list, to name by a label, or to search through.

A search also learns what holds for the fractions that no list has.
"""

import re
from math import comb
from typing import Any, NamedTuple

import numpy as np

from ..._model.errors import NotCovered
from ..._model.sizes import MAX_FACTORS, counted
from ..._tables.parts import BEST_KNOWN, LABEL_LETTERS, RESOLUTION_III, RESOLUTION_V, WITH_CLEAR, Cell, Supplement
from ..._tables.store import Catalogue
from ...search.regular.assignment.scanning import Fractions
from ...search.regular.fractions.lists import word_counts_of
from ...search.runtime.bits import Ints
from .conditions import lacks_resolution
from .stored import count_with_resolution, lists_to_scan

_LABEL = re.compile(r"\s*([0-9]{1,3})[-−–]([0-9]{1,3})\.([bc]?)([0-9]{1,9})\s*", re.IGNORECASE)


class Listed(NamedTuple):
    label: str
    points: list[int]  # the unit vectors first
    word_counts: list[int]  # of lengths 0..n
    n_clear: int
    n_listed: int  # fractions of this size and resolution in the catalogue
    complete: bool  # whether those are all there are

    @property
    def resolution(self) -> int:
        return _resolution(self.word_counts)


def list_fractions(
    catalogue: Catalogue, k: int | None, n: int | None, resolution: int | None, limit: int | None
) -> list[Listed]:
    """The first `limit` of each size. None at all means that none exists; a gap in coverage raises NotCovered."""
    stored = {*catalogue.cells, *((size_k, size_n) for _, size_k, size_n in catalogue.supplements)}
    sizes = sorted(size for size in stored if k in (None, size[0]) and n in (None, size[1]) and size[1] > size[0])
    found = [fraction for size in sizes for fraction in _of_size(catalogue, *size, resolution, limit)]
    if found or _none_exists(catalogue, k, n, resolution or 3):
        return found
    asked = " in ".join(filter(None, [f"{n} factors" if n else "", f"{1 << k:,} runs" if k else ""])) or "any size"
    quality = f" of resolution {resolution} or more" if resolution else ""
    raise NotCovered(
        f"The catalogue lists no fraction{quality} for {asked}, but it does not list them all, so one may exist. "
        "Search directly with `design`."
    )


def is_label(text: Any) -> bool:
    return isinstance(text, str) and _LABEL.fullmatch(text) is not None


def fraction_of_label(catalogue: Catalogue, label: str) -> tuple[int, ...]:
    """The points of the fraction that a label such as "7-2.1" names, the unit vectors first."""
    parts = _LABEL.fullmatch(label)
    if parts is None:
        raise ValueError(f"{label[:60]!r} is not the label of a fraction. Labels look like '7-2.1'.")
    label, letter = label.strip(), parts[3].lower()
    n, k, rank = int(parts[1]), int(parts[1]) - int(parts[2]), int(parts[4])
    if not 2 <= k <= n <= min(MAX_FACTORS, (1 << max(k, 0)) - 1):
        raise ValueError(
            f"There is no fraction {label}. The label n-p.i stands for n factors in 2^(n-p) runs, "
            f"with at most {MAX_FACTORS} factors, and fewer factors than runs."
        )
    if (n, letter, rank) == (k, "", 1):
        return tuple(1 << factor for factor in range(n))
    sources = {_letter(source): source for source in _sources(catalogue, k, n)}
    if letter in sources and 1 <= rank <= _count(catalogue, sources[letter]):
        return tuple(catalogue.ranked(sources[letter]).points[rank - 1].tolist())
    spans = [_span(catalogue, source) for source in sources.values()]
    size = f"{counted(n, 'factor')} in {1 << k:,} runs"
    cure = (
        f"For {size} it has {' and '.join(spans)}; see `fractions`."
        if spans
        else f"It lists none of {size}; give the generators."
    )
    raise ValueError(f"The catalogue has no fraction {label}. {cure}")


def _sources(catalogue: Catalogue, k: int, n: int) -> list[Cell | Supplement]:
    """The lists of this size that are not empty. A list of resolution III begins with the fractions of the cell."""
    exhaustive = catalogue.supplements.get((RESOLUTION_III, k, n)) or catalogue.cells.get((k, n))
    best_known = catalogue.supplements.get((BEST_KNOWN, k, n))
    return [source for source in (exhaustive, best_known) if source and _count(catalogue, source)]


def _count(catalogue: Catalogue, source: Cell | Supplement) -> int:
    return (
        catalogue.count(source, "fractions")
        if isinstance(source, Cell)
        else catalogue.manifest.supplements[source].rows
    )


def _letter(source: Cell | Supplement) -> str:
    return LABEL_LETTERS.get(source.coverage if isinstance(source, Cell) else source.kind, "")


def _span(catalogue: Catalogue, source: Cell | Supplement) -> str:
    last = _count(catalogue, source) - 1
    return f"{source.label(0)} to {source.label(last)}" if last else source.label(0)


def _of_size(catalogue: Catalogue, k: int, n: int, resolution: int | None, limit: int | None) -> list[Listed]:
    matches = [(source, _matching_lines(catalogue, source, resolution or 3)) for source in _sources(catalogue, k, n)]
    n_listed = sum(len(lines) for _, lines in matches)
    complete_from = _complete_from(catalogue, k, n)
    found = []
    for source, lines in matches:
        ranked, shown = catalogue.ranked(source), lines[:limit]
        for line, counts in zip(shown.tolist(), word_counts_of(ranked.points[shown], k).tolist(), strict=True):
            # Unless told otherwise, resolution IV is what counts, as it is for templates.
            least = resolution or min(_resolution(counts), 4)
            complete = complete_from is not None and complete_from <= least
            points, n_clear = ranked.points[line].tolist(), int(ranked.n_clear[line])
            found.append(Listed(source.label(line), points, counts, n_clear, n_listed, complete))
    return sorted(found, key=lambda fraction: (fraction.word_counts, -fraction.n_clear))[:limit]


def _matching_lines(catalogue: Catalogue, source: Cell | Supplement, resolution: int) -> Ints:
    """The lines that have this resolution or more, less those of a supplement that the cell lists too."""
    ranked = catalogue.ranked(source)
    lines = np.arange(count_with_resolution(catalogue, source, resolution))
    cell = catalogue.cells.get((source.k, source.n))
    if cell is None or isinstance(source, Cell) or source.kind != BEST_KNOWN:
        return lines
    is_in_cell = ranked.words_3[lines] == 0
    if cell.coverage == WITH_CLEAR:
        is_in_cell &= ranked.n_clear[lines] > 0
    elif cell.coverage == RESOLUTION_V:
        is_in_cell &= ranked.n_clear[lines] == cell.n * (cell.n - 1) // 2
    return lines[~is_in_cell]


def _resolution(word_counts: list[int]) -> int:
    return next(length for length, count in enumerate(word_counts) if length and count)


def _complete_from(catalogue: Catalogue, k: int, n: int) -> int | None:
    """The lowest resolution from which the catalogue lists every fraction of this size."""
    if (RESOLUTION_III, k, n) in catalogue.supplements:
        return 3
    cell = catalogue.cells.get((k, n))
    if cell is None:
        return None
    return 4 if cell.complete else 5  # at resolution V every interaction is clear


def _none_exists(catalogue: Catalogue, k: int | None, n: int | None, resolution: int) -> bool:
    """Whether it is proven that no fraction has this size and resolution."""
    if k is None:
        # The half fraction of n factors has resolution n, which no other beats.
        return resolution > (n or MAX_FACTORS) or n == 2
    if n is None:
        return resolution > k + 1
    if n <= k or n >= 1 << k or resolution > k + 1 or (resolution > 3 and n > 1 << k - 1):
        return True
    # Dropping a factor never lowers the resolution, so an empty list also settles all larger sizes.
    for fewer in range(n, k, -1):
        complete_from = _complete_from(catalogue, k, fewer)
        if complete_from is not None and complete_from <= resolution:
            sources = _sources(catalogue, k, fewer)
            return not any(len(_matching_lines(catalogue, source, resolution)) for source in sources)
    return False


class Gap(NamedTuple):
    """The fractions that are not listed."""

    most_clear: int  # none has more clear interactions
    word_length: int  # each has a defining word that is no longer

    @property
    def word_counts(self) -> tuple[int, ...]:
        """A0, A1, ... with no more aberration than any of them has."""
        return (1, *[0] * (self.word_length - 1), 1)


def known_fractions(
    k: int, n: int, resolution: int, catalogue: Catalogue, with_best_known: bool = True
) -> tuple[list[Fractions], list[Gap]]:
    """Lists in order of aberration, one for each number of words of length three, fewest first."""
    if n == k:
        zero = np.zeros(1, np.int64)
        return [Fractions(np.array([[1 << bit for bit in range(n)]], np.uint16), zero + comb(n, 2), zero, zero)], []
    lists: list[Fractions] = []
    gaps: list[Gap] = []
    cell = catalogue.cells.get((k, n))
    best_known = catalogue.supplements.get((BEST_KNOWN, k, n)) if with_best_known else None
    least = max(resolution, 4)
    if not lacks_resolution(k, n, least, catalogue):
        lists += lists_to_scan(catalogue, cell, least, True) if cell else []
        # Every list has all the fractions of resolution V.
        if not (cell and (cell.complete or least > 4)):
            lists += lists_to_scan(catalogue, best_known, least, True) if best_known else []
            gaps.append(_gap_from_resolution_iv(k, n, catalogue))
    if resolution == 3 and n < 1 << k:
        source = catalogue.supplements.get((RESOLUTION_III, k, n))
        if source is None:
            source = best_known
            gaps.append(Gap(comb(n, 2) - 3, 3))
        lists += lists_to_scan(catalogue, source, 3, True) if source else []
    return lists, gaps


def _gap_from_resolution_iv(k: int, n: int, catalogue: Catalogue) -> Gap:
    cell = catalogue.cells.get((k, n))
    # With more factors than this, no interaction of a resolution IV fraction is clear.
    if n > (1 << k - 2) + 1 or (cell and cell.coverage == WITH_CLEAR):
        return Gap(0, 4)
    if cell or catalogue.rules_out_resolution_v(k, n):
        return Gap(comb(n, 2) - 6, 4)  # a word of length four aliases all six of its pairs
    return Gap(comb(n, 2), k + 1)
