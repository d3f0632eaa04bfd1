"""Every inequivalent grouping of one fraction.

Two blockings are equivalent if they have the same profile and isomorphic estimability graphs.
The kernel merges blockings whose graphs are equal after a near-canonical relabelling. The few
duplicates that survive share an invariant, and an exact test merges those. Where few factors have
an aliased interaction, their groups alone fix the graph, which spares most of the relabelling.

The 13 blockings of the 2^4 factorial in blocks of 4 fall into three classes:

>>> [groups_of(layout.columns) for layout in inequivalent_groupings([1, 2, 4, 8], k=4, q=2, threads=1)]
[[(1, 3), (0,), (2,)], [(0, 2), (1, 3)], [(0, 1, 3), (2,)]]

To relabel a graph, vertices start with their degrees as colours, and each round mixes in the colours of the
neighbours. On the path a - b - c - d - e the degrees tell {a, e} from {b, c, d}, and one round sets c apart.
Where vertices still share a colour, one is singled out and the colours are refined again. Last, the
vertices are numbered in order of colour.

Equal forms prove two graphs isomorphic. Unequal ones prove nothing, but unequal invariants do.
A hash table numbers the forms in order of first appearance, until it is full:

>>> from ...runtime.interpreting import exactly
>>> seen = _new_forms(capacity=2, length=2)
>>> [int(exactly(_number_of)(seen, np.array(form))) for form in ([5, 1], [2, 2], [5, 1], [7, 0])]
[0, 1, 0, -1]
"""

import math
import threading
from collections.abc import Iterator, Sequence
from itertools import combinations, starmap
from operator import xor
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints, all_bits, copy, fill, lowest, mix, popcount
from ...runtime.jit import FOUND, NONE, STOPPED, Clock, Control, call, exhausted, jitable, new_control, request_stop
from ...runtime.threads import ThreadPool
from ..algebra import Layout, classify_pairs, graph_of, groups_of, word_counts_from_weights
from ..blockings import (
    Visit,
    blockings,
    compare_aberration,
    count_candidates,
    count_estimable,
    estimability_graph,
    load_fraction,
    new_visit,
    other_groups,
    prefix_chunks,
    weigh_block,
)
from ..scanner import Groups, count_confounded, list_groups, new_groups, profile_key
from .embedding import find_embedding

FULL = -1

MAX_GROUPINGS = 200_000
_FEW_CANDIDATES = 50_000  # not worth a thread
_MOST_SKETCHES = 4096


class _SeenForms(NamedTuple):
    known: Ints  # a line for each form met so far
    slots: Ints  # open addressing: a form's number plus one, or 0 where free
    used: Ints  # the number of forms, as its only value
    current: Ints  # room for the caller to write the next form


class TooManyGroupings(Exception):
    pass


class _Relabelling(NamedTuple):
    """Each array has one value per vertex."""

    graph: Ints  # the word of its neighbours; the caller writes these
    form: Ints  # the same, after relabelling
    colours: Ints
    mixed: Ints  # the colours of the round before, scrambled
    labels: Ints


class _Classes(NamedTuple):
    """Blockings that the kernel could not show to be equivalent, one to a line of each array."""

    figures: Ints  # the key of the profile, the estimable interactions, and an invariant of their graph
    order: Ints  # the blocking's place in the loop, which settles ties
    rows: Ints  # the q rows of X
    weights: Ints  # how many runs of the principal block set 0..n factors high


class _ClassTable(NamedTuple):
    classes: _Classes
    graphs: _SeenForms  # for each class: its relabelled graph, then the key of its profile
    sketches: _SeenForms  # as `_sketch` writes them
    class_of_sketch: Ints
    weights: Ints  # of the blocking in hand
    scratch: Ints


def estimated_seconds(points: Sequence[int], k: int, q: int) -> float:
    """Rough time of `inequivalent_groupings` on one core."""
    n = len(points)
    usable = (1 - 2**-q) ** (n - k)
    has_aliasing = len(set(starmap(xor, combinations(points, 2)))) < math.comb(n, 2)
    aliasing = 5 * n * n if has_aliasing else 0
    return count_candidates(k, q) * (2 + usable * (20 + 3 * 2**q + aliasing)) * 1e-9


def inequivalent_groupings(points: Sequence[int], k: int, q: int, threads: int) -> list[Layout]:
    """One layout per class, the one with the least aberration of the blocking, in ranking order."""
    classes = _classify_in_threads(points, k, q, threads)
    confounded = word_counts_from_weights(classes.weights, q).T[2:]
    criteria = (-classes.figures[:, 1], *confounded, classes.order)
    ranked = np.lexsort(criteria[::-1])
    # An entry of X is 1 if the row's run sets an odd number of the point's basic factors.
    entries = np.bitwise_count(classes.rows[ranked, None, :] & np.array(points)[:, None]) & 1
    all_columns = (entries @ (1 << np.arange(q))).tolist()
    kept: dict[tuple[int, ...], list[Layout]] = {}
    layouts, fraction = [], tuple(points)
    for columns, figures in zip(all_columns, classes.figures[ranked].tolist(), strict=True):
        layout = Layout(fraction, tuple(columns))
        similar = kept.setdefault(tuple(figures), [])
        if not (similar and any(equivalent(layout, other) for other in similar)):
            similar.append(layout)
            layouts.append(layout)
    return layouts


def equivalent(layout: Layout, other: Layout) -> bool:
    n = len(layout.points)
    pairs, other_pairs = classify_pairs(layout)[0], classify_pairs(other)[0]
    return (
        len(pairs) == len(other_pairs)
        and list(map(len, groups_of(layout.columns))) == list(map(len, groups_of(other.columns)))
        and find_embedding(graph_of(pairs, n), graph_of(other_pairs, n), Clock(math.inf))[0] == FOUND
    )


def _classify_in_threads(points: Sequence[int], k: int, q: int, threads: int) -> _Classes:
    n, n_candidates = len(points), count_candidates(k, q)
    pieces, lock = _numbered_pieces(k, q), threading.Lock()

    def work_through(control: Control) -> _Classes:
        visit, groups, relabelling = new_visit(n, k, q), new_groups(n), _new_relabelling(n)
        visit.points[:] = points
        table = _new_table(n, q, min(n_candidates, MAX_GROUPINGS))
        while not exhausted(control, 0):
            with lock:
                piece = next(pieces, None)
            if piece is None:
                break
            if call(_classify, *piece, visit, groups, relabelling, table, control) == FOUND:
                raise TooManyGroupings
        return _Classes._make(field[: table.graphs.used[0]] for field in table.classes)

    if n_candidates <= _FEW_CANDIDATES:
        return work_through(new_control())
    controls = [new_control() for _ in range(threads)]
    with ThreadPool(threads) as pool:
        try:
            return _Classes._make(map(np.concatenate, zip(*pool.map(work_through, controls), strict=True)))
        finally:
            for control in controls:
                request_stop(control)


def _new_table(n: int, q: int, capacity: int) -> _ClassTable:
    classes = _Classes(
        figures=np.empty((capacity, 3), np.int64),
        order=np.empty(capacity, np.int64),
        rows=np.empty((capacity, q), np.int64),
        weights=np.empty((capacity, n + 1), np.int64),
    )
    n_sketches = min(capacity, _MOST_SKETCHES)
    return _ClassTable(
        classes,
        graphs=_new_forms(capacity, n + 1),
        sketches=_new_forms(n_sketches, n + 1),
        class_of_sketch=np.empty(n_sketches, np.int64),
        weights=np.empty(n + 1, np.int64),
        scratch=np.empty(n + 1, np.int64),
    )


def _numbered_pieces(k: int, q: int, length: int = 1024) -> Iterator[tuple[Ints, int]]:
    done = 0
    for chunk in prefix_chunks(k, q):
        for start in range(0, len(chunk), length):
            yield chunk[start : start + length], done + start
        done += len(chunk)


def _classify(
    prefixes: Ints,
    first_line: int,
    visit: Visit,
    groups: Groups,
    work: _Relabelling,
    table: _ClassTable,
    control: Control,
) -> int:
    """Add these prefixes' blockings to the table. Returns FOUND if one more class finds no room."""
    n, classes, sketches = len(visit.points), table.classes, table.sketches
    load_fraction(visit)
    touched = 0  # the factors that have an aliased interaction
    for factor in range(n):
        touched |= (popcount(visit.clear[factor]) < n - 1) << factor
    use_sketches = 0 < 2 * popcount(touched) <= n
    n_groups = 0
    for blocking in blockings(visit, prefixes, 0):
        if blocking.new_prefix:
            if exhausted(control, 1):
                return STOPPED
            n_groups = list_groups(visit, groups)
        key = profile_key(visit, groups, n_groups)
        n_classes, n_sketches = table.graphs.used[0], sketches.used[0]
        sketch = _sketch(visit, touched, key, sketches) if use_sketches else FULL
        if sketch != FULL and sketch < n_sketches:
            line = table.class_of_sketch[sketch]
        else:
            line = _class_of(visit, key, count_confounded(visit, groups, n_groups), work, table)
            if line == FULL:
                return FOUND
            if sketch != FULL:
                table.class_of_sketch[sketch] = line
        weigh_block(visit, table.weights)
        if line == n_classes or compare_aberration(table.weights, classes.weights[line], table.scratch) < 0:
            classes.order[line] = (first_line + blocking.line) * len(visit.runs) + visit.rows[len(visit.rows) - 1]
            copy(visit.rows, classes.rows[line])
            copy(table.weights, classes.weights[line])
    return NONE


@jitable
def _sketch(visit: Visit, touched: int, key: int, sketches: _SeenForms) -> int:
    """Number the blocking by its profile and, for each touched factor, its group's size and touched members.

    The other factors can be exchanged at will, so blockings with one number have isomorphic graphs.
    """
    form, everyone = sketches.current, all_bits(len(visit.points))
    form[0] = key
    place, rest = 1, touched
    while rest:
        group = everyone & ~other_groups(visit, lowest(rest))
        rest &= rest - 1
        form[place] = group & touched
        form[place + 1] = popcount(group)
        place += 2
    return _number_of(sketches, form[:place])


@jitable
def _class_of(visit: Visit, key: int, n_confounded: int, work: _Relabelling, table: _ClassTable) -> int:
    """The line of the class with this blocking's profile and relabelled graph, or FULL."""
    n, form = len(visit.points), table.graphs.current
    n_estimable = count_estimable(visit)
    if 0 < n_estimable < n * (n - 1) // 2 - n_confounded:
        estimability_graph(visit, work.graph)
        invariant = _relabel(work)
        copy(work.form, form)
    else:
        # The profile alone fixes a graph that is empty or has lost nothing to aliasing.
        invariant = 0
        fill(form, n_estimable)
    form[n] = key
    line = _number_of(table.graphs, form)
    if line != FULL:
        figures = table.classes.figures[line]
        figures[0], figures[1], figures[2] = key, n_estimable, invariant
    return line


def _new_relabelling(n: int) -> _Relabelling:
    return _Relabelling(*np.empty((len(_Relabelling._fields), n), np.int64))


@jitable
def _relabel(work: _Relabelling) -> int:
    """Write `work.graph`, ordered by refined colours, to `work.form`; return an invariant of the graph."""
    graph, colours, labels = work.graph, work.colours, work.labels
    n = len(graph)
    for v in range(n):
        colours[v] = popcount(graph[v])
    _refine(work)
    invariant = _refine(work)
    for attempt in range(n):
        tied = _first_tie(graph, colours)
        if tied < 0:
            break
        for v in range(n):
            colours[v] += (graph[v] == graph[tied]) * (attempt + 1)
        _refine(work)
    for v in range(n):
        n_before = 0
        for w in range(n):
            n_before += (colours[w] < colours[v]) | ((colours[w] == colours[v]) & (w < v))
        labels[v] = n_before
    for v in range(n):
        neighbours = 0
        for w in range(n):
            neighbours |= (graph[v] >> w & 1) << labels[w]
        work.form[labels[v]] = neighbours
    return invariant


@jitable
def _refine(work: _Relabelling) -> int:
    """Mix its neighbours' colours into each vertex's; return a digest of all colours, in any order."""
    graph, colours, mixed = work.graph, work.colours, work.mixed
    for v in range(len(graph)):
        mixed[v] = mix(colours[v])
    digest = 0
    for v in range(len(graph)):
        colour = 3 * mix(mixed[v])
        for w in range(len(graph)):
            colour += mixed[w] & -(graph[v] >> w & 1)
        colours[v] = colour
        digest += mix(colour)
    return digest


@jitable
def _first_tie(graph: Ints, colours: Ints) -> int:
    """A vertex of the least colour that also holds a vertex other than its twins, or -1."""
    tied = -1
    for v in range(len(graph)):
        if tied < 0 or colours[v] < colours[tied]:
            shared = 0
            for w in range(v):
                shared |= (colours[w] == colours[v]) & (graph[w] != graph[v])
            if shared:
                tied = v
    return tied


def _new_forms(capacity: int, length: int) -> _SeenForms:
    return _SeenForms(
        known=np.empty((capacity, length), np.int64),
        slots=np.zeros(2 << capacity.bit_length(), np.int64),
        used=np.zeros(1, np.int64),
        current=np.zeros(length, np.int64),
    )


@jitable
def _number_of(forms: _SeenForms, form: Ints) -> int:
    """The number of an equal form, or else the next number, or FULL. All forms must be equally long."""
    slots = forms.slots
    digest = 0
    for word in form:
        digest = digest * 0x100000001B3 + word
    slot = mix(digest) & (len(slots) - 1)
    while slots[slot]:
        number = slots[slot] - 1
        different = 0
        for i in range(len(form)):
            different |= forms.known[number, i] ^ form[i]
        if different == 0:
            return number
        slot = (slot + 1) & (len(slots) - 1)
    number = forms.used[0]
    if number == len(forms.known):
        return FULL
    slots[slot] = forms.used[0] = number + 1
    copy(form, forms.known[number])
    return number
