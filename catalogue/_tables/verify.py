"""Check a catalogue without trusting the search: plain Python recomputes every template."""

from collections.abc import Iterator
from itertools import combinations, compress, pairwise
from pathlib import Path

import numpy as np

from .._model.files import FilePath
from ..search.regular import algebra
from ..search.regular.algebra import Layout
from .parquet import Templates
from .parts import Cell, Supplement
from .store import Catalogue, load, shipped_folder
from .supplements import KINDS

_SAMPLED_FRACTIONS = 50
_WRONG_COUNT = "the number of rows differs from the manifest"


def verify(catalogue: FilePath | None = None, *, progress: bool = False) -> int:
    """Check every checksum, recompute every template from its fraction and X, recompute every other list, and
    count the strength of every array from its runs.

    Parameters
    ----------
    catalogue : path, optional
        A folder made by `build`. The default is the shipped catalogue.
    progress : bool
        Show a progress bar.

    Returns
    -------
    int
        The number of templates checked.

    Raises
    ------
    CatalogueError
        At the first fault.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     build(folder, runs=8, progress=False)
    ...     verify(folder)
    7
    """
    from tqdm import tqdm

    opened = load(shipped_folder() if catalogue is None else Path(catalogue))
    for name in opened.files:
        opened.content(name)
    parts: list[Cell | Supplement] = [*sorted(opened.manifest.cells), *sorted(opened.manifest.supplements)]
    for part in tqdm(parts, unit="part", disable=not progress):
        faults = _cell_faults(opened, part) if isinstance(part, Cell) else _supplement_faults(opened, part)
        try:
            fault = next(faults, None)
        except (IndexError, KeyError, ValueError):
            fault = "the tables do not fit together"
        if fault:
            raise opened.damaged(f"for {part}, {fault}")
    return sum(opened.count(cell, "templates") for cell in opened.manifest.cells)


def _supplement_faults(catalogue: Catalogue, supplement: Supplement) -> Iterator[str]:
    kind = KINDS[supplement.kind]
    table = catalogue.supplement_table(supplement, kind.table)
    if len(table[0]) != catalogue.manifest.supplements[supplement].rows:
        yield _WRONG_COUNT
    yield from kind.faults(supplement, table)


def _cell_faults(catalogue: Catalogue, cell: Cell) -> Iterator[str]:
    templates = catalogue.templates(cell)
    listed = catalogue.fraction_list(cell)
    fractions = catalogue.points(cell)
    if len(templates.points) != catalogue.count(cell, "templates") or len(listed.point) != len(fractions):
        yield _WRONG_COUNT
    if not np.array_equal(fractions[templates.fraction], templates.points):
        yield "a template's fraction differs from the stored list"

    sample = range(0, len(fractions), len(fractions) // _SAMPLED_FRACTIONS + 1)
    word_counts = {}
    for line in sorted({*templates.fraction.tolist(), *sample}):
        points = fractions[line].tolist()
        word_counts[line] = algebra.word_counts(points)
        clear, _, _ = algebra.classify_pairs(Layout(points, points))
        if not algebra.is_resolution_iv(points) or len(clear) != listed.n_clear[line]:
            yield f"fraction {cell.label(line)} is not as described"

    tiers = listed.tiers()
    for before, line in pairwise(word_counts):
        is_tied = word_counts[before] == word_counts[line]
        if word_counts[before] > word_counts[line] or is_tied != (tiers[before] == tiers[line]):
            yield f"fraction {cell.label(line)} is out of order"
    yield from _template_faults(cell, templates, word_counts)


def _template_faults(cell: Cell, templates: Templates, word_counts: dict[int, tuple[int, ...]]) -> Iterator[str]:
    """`word_counts` has those of each fraction that a template uses, by its line."""
    pairs = list(combinations(range(cell.n), 2))
    unpacked = templates._replace(aliased=np.unpackbits(templates.aliased, axis=1))
    rows = zip(*(column.tolist() for column in unpacked), strict=True)
    ranks, profiles = [], set()
    for size, profile, count, line, words, points, columns, lost in rows:
        estimable, _, aliased = algebra.classify_pairs(Layout(points, columns))
        sizes = tuple(map(len, algebra.groups_of(columns)))
        # The columns of the basic factors fix those of the rest.
        from_basic = algebra.layout_from_rows(points, algebra.transpose(columns[: cell.k], cell.k))
        checks = {
            "X": 0 not in columns and 1 << algebra.rank(columns) == size and from_basic.columns == tuple(columns),
            "profile": sizes == tuple(filter(None, profile)) and (size, sizes) not in profiles,
            "number of estimable interactions": len(estimable) == count,
            "aliased interactions": aliased == list(compress(pairs, lost)),
            "word-length pattern": word_counts[line] == tuple(words),
        }
        for name, is_right in checks.items():
            if not is_right:
                yield f"a template in blocks of {size} has a wrong {name}"
        profiles.add((size, sizes))
        ranks.append((size, -count, words, algebra.word_counts(columns)))
    if ranks != sorted(ranks):
        yield "the templates are out of order"
