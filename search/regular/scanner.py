"""The scanner: the best blocking for each profile, over a batch of fractions.

A hash table from the profile's key leads to its entry, the best blocking so far. Most blockings end
there, because their fraction has too few clear interactions to beat it. For the half fraction of
six factors in blocks of 4:

>>> entries = best_blockings(np.array([[1, 2, 4, 8, 16, 31]]), np.zeros(1, np.int64), 0, k=5, q=2)
>>> merge_entries([entries], q=2).n_estimable.tolist()  # the profiles (2, 2, 2) and (4, 2)
[12, 8]

The profile itself is cheap, since each row of X splits every group of factors into its high and its low ones.
The groups of a prefix are listed once, and each last row then costs a popcount per group. With five factors:

    prefix     11100           groups 11100 and 00011
    last row   10011           sizes 1, 2 and 2, 0: the profile (2, 2, 1)

A profile's *key* is the sum of a fixed random number for each group's size. The tests check that no
two partitions of 64 or fewer share a sum, so equal keys mean equal profiles.
"""

import hashlib
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from ..runtime.bits import Ints, Points, all_bits, as_index, copy, lowest, popcount
from ..runtime.jit import call, jitable
from .algebra import word_counts_from_weights
from .blockings import (
    Visit,
    blockings,
    compare_aberration,
    count_estimable,
    load_fraction,
    new_visit,
    prefix_chunks,
    weigh_block,
)

# At `_STRIDE * size + high`, the keys of the two parts of a group with `high` of its factors high.
_STRIDE = 64
_SPLIT_KEYS = np.zeros(65 * _STRIDE + 1, np.int64)

_Slots = npt.NDArray[np.uint32]


def _key_of_size(size: int) -> int:
    return int.from_bytes(hashlib.sha256(bytes([size])).digest()[:8], "big", signed=True)


# Groups of one factor add nothing, so they need not be listed.
GROUP_KEYS = np.array([0, 0, *map(_key_of_size, range(2, 65))], np.int64)
for _size in range(65):
    _SPLIT_KEYS[_STRIDE * _size :][: _size + 1] = GROUP_KEYS[: _size + 1] + GROUP_KEYS[_size::-1]


class Groups(NamedTuple):
    """The groups that a prefix makes. Those of one factor may be missing."""

    words: Ints
    sizes: Ints
    split_keys: Ints  # always `_SPLIT_KEYS`, which would be slow to compile as a constant


def new_groups(n: int) -> Groups:
    return Groups(words=np.empty(n + 1, np.int64), sizes=np.empty(n + 1, np.int64), split_keys=_SPLIT_KEYS)


@lru_cache
def _count_profiles(n: int, n_groups: int) -> int:
    """The number of partitions of n into at most `n_groups` parts."""
    ways = [1] + [0] * n
    for part in range(1, n_groups + 1):
        for total in range(part, n + 1):
            ways[total] += ways[total - part]
    return ways[n]


@jitable
def list_groups(visit: Visit, groups: Groups) -> int:
    """Fill `groups` for the visit's prefix; return how many there are."""
    words, sizes = groups.words, groups.sizes
    words[0] = all_bits(len(visit.points))
    count = 1
    for row in range(len(visit.rows) - 1):
        run = visit.runs[visit.rows[row]]
        for i in range(count):
            high = words[i] & run
            low = words[i] & ~run
            # A half with one factor or none is dropped, unless the other is as small.
            high_counts = high & (high - 1) != 0
            words[i] = high if high_counts else low
            words[count] = low
            count += high_counts & (low & (low - 1) != 0)
    for i in range(count):
        sizes[i] = popcount(words[i])
    return count


@jitable
def profile_key(visit: Visit, groups: Groups, n_groups: int) -> int:
    """The key of the profile that the visit's last row makes of the first `n_groups` groups."""
    run = visit.runs[visit.rows[len(visit.rows) - 1]]
    key = 0
    for i in range(n_groups):
        high = popcount(groups.words[i] & run)
        key += groups.split_keys[as_index(_STRIDE * groups.sizes[i] + high)]
    return key


@jitable
def count_confounded(visit: Visit, groups: Groups, n_groups: int) -> int:
    """The number of pairs of factors that share a group, clear or not."""
    run = visit.runs[visit.rows[len(visit.rows) - 1]]
    total = 0
    for i in range(n_groups):
        size = groups.sizes[i]
        high = popcount(groups.words[i] & run)
        total += size * (size - 1) // 2 - high * (size - high)
    return total


class Entries(NamedTuple):
    """Blockings, one to a line of each array."""

    key: Ints  # of the profile
    n_estimable: Ints
    tier: Ints  # numbers the fractions' distinct word-length patterns in order of aberration
    fraction: Ints  # its position in the list
    rows: Ints  # the q rows of X
    weights: Ints  # how many runs of the principal block set 0..n factors high

    def take(self, lines: Ints) -> "Entries":
        return Entries._make(field[lines] for field in self)


class _Table(NamedTuple):
    entries: Entries
    slots: _Slots  # open addressing: an entry's line plus one, or 0 where free
    weights: Ints  # of the blocking in hand
    scratch: Ints


def best_blockings(fractions: Points, tiers: Ints, first_index: int, k: int, q: int) -> Entries:
    """One entry per profile. The fractions come in order of aberration, and the first of equals wins.

    `fractions` has the points of one fraction on each line, and is numbered from `first_index`.
    """
    n = fractions.shape[1]
    capacity = _count_profiles(n, min(n, (1 << q) - 1))
    entries = Entries(
        key=np.empty(capacity, np.int64),
        n_estimable=np.empty(capacity, np.int64),
        tier=np.empty(capacity, np.int64),
        fraction=np.empty(capacity, np.int64),
        rows=np.empty((capacity, q), np.int64),
        weights=np.empty((capacity, n + 1), np.int64),
    )
    slots = np.zeros(4 << capacity.bit_length(), np.uint32)
    table = _Table(entries, slots, weights=np.empty(n + 1, np.int64), scratch=np.empty(n + 1, np.int64))
    points, visit, groups = fractions.astype(np.int64), new_visit(n, k, q), new_groups(n)
    count = 0
    for prefixes in prefix_chunks(k, q):
        count = call(_scan, points, tiers, prefixes, visit, groups, table, count)
    entries.fraction[:count] += first_index
    return Entries._make(field[:count].copy() for field in entries)


def merge_entries(batches: Sequence[Entries], q: int) -> Entries:
    """The best entry of each profile in several batches, in ranking order."""
    entries = Entries._make(map(np.concatenate, zip(*batches, strict=True)))
    confounded = word_counts_from_weights(entries.weights, q).T[2:]
    criteria = (-entries.n_estimable, entries.tier, *confounded, entries.fraction, entries.key)
    ranking = np.lexsort(criteria[::-1])
    first_of_profile = np.unique(entries.key[ranking], return_index=True)[1]
    return entries.take(ranking[np.sort(first_of_profile)])


def _scan(fractions: Ints, tiers: Ints, prefixes: Ints, visit: Visit, groups: Groups, table: _Table, count: int) -> int:
    """Improve the table's `count` entries, and add any new profiles; return the new count."""
    entries, slots = table.entries, table.slots
    n_groups = 0
    for fraction in range(len(fractions)):
        tier = tiers[fraction]
        copy(fractions[fraction], visit.points)
        n_clear = load_fraction(visit)
        for blocking in blockings(visit, prefixes, 0):
            if blocking.new_prefix:
                n_groups = list_groups(visit, groups)
            key = profile_key(visit, groups, n_groups)
            slot = _find_slot(slots, entries.key, key)
            if slots[slot] == 0:
                entries.key[count] = key
                entries.n_estimable[count] = -1
                entries.tier[count] = tier
                count += 1
                slots[slot] = count
            line = slots[slot] - 1
            # A fraction with more aberration has to do strictly better.
            needed = entries.n_estimable[line] + (tier > entries.tier[line])
            if n_clear < needed:
                continue
            n_estimable = count_estimable(visit)
            if n_estimable < needed:
                continue
            weigh_block(visit, table.weights)
            tied = n_estimable == entries.n_estimable[line] and tier == entries.tier[line]
            if tied and compare_aberration(table.weights, entries.weights[line], table.scratch) >= 0:
                continue
            entries.n_estimable[line] = n_estimable
            entries.tier[line] = tier
            entries.fraction[line] = fraction
            copy(visit.rows, entries.rows[line])
            copy(table.weights, entries.weights[line])
    return count


@jitable
def _find_slot(slots: _Slots, keys: Ints, key: int) -> int:
    """The slot that leads to this key, or the free one where it belongs."""
    mask = as_index(len(slots) - 1)
    slot = key >> (63 - lowest(len(slots))) & mask
    while slots[slot] and keys[slots[slot] - 1] != key:
        slot = (slot + 1) & mask
    return slot
