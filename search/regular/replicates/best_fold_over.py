"""Find the best second half of a finished fraction, or what must be given up for there to be one.

Every fold that isolates the required interactions is paired with every blocking, if both can be
listed. Otherwise the search moves from the best pair so far to the best of its neighbours: the
folds of a small flat through its fold, and the blockings that share half of its principal block.

Seven factors in 8 runs have 16 folds. Only one reverses all seven words of length three, so that
flat is a single fold, the mirror image.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints, word_of
from ...runtime.jit import Clock
from ..algebra import Layout, Pair, coordinates, layout_from_rows, rows_of, span
from ..blockings import all_blockings, count_subspaces
from .menu import blocked_by, distinct_lines, in_pieces, unpacked
from .second_half import AliasChains, Equations, FirstHalf, Flat, Folds, LeadingBlockings, Ranking, SecondHalf, reverses

_MOST_BLOCKINGS, _MOST_BLOCK_RUNS = 800_000, 30_000_000
_MOST_FOLD_CELLS = 1 << 29  # folds times the runs and effects of each
_FOLD_CELLS_AT_ONCE = 1 << 21
_ROUNDS = 60


class SearchedHalf(NamedTuple):
    """A second half if `layout` is set. Otherwise none was found, and `proven` says that there is none."""

    proven: bool
    layout: Layout | None = None
    fold: int = 0  # the reversed factors
    give_up: tuple[Pair, ...] = ()  # required interactions without which there is a second half
    fewest_given_up: bool = False


def best_follow_up(first: FirstHalf, clock: Clock) -> SearchedHalf:
    ranking = Ranking(first)
    chains, equations = ranking.chains, Equations(ranking.chains.points)
    required = [1 << a | 1 << b for a, b in first.required]
    can_isolate = all(equations.add(chains.isolating(effect)) for effect in required)
    if can_isolate and equations.add(chains.short_words(2)):
        equations.add(chains.short_words(3))
    blockings = _listed_blockings(first, chains)
    best, exhaustive = _search(ranking, equations.solutions() if can_isolate else Flat(0, []), blockings, clock)
    if can_isolate and best.admissible:
        return SearchedHalf(exhaustive, layout_from_rows(chains.points, best.runs), chains.simplest(best.fold))

    lost_for_good = not all(ranking.survives(chains.chain_of[effect], True) for effect in required)
    proven = not can_isolate or lost_for_good or blockings is not None
    candidates = np.array([best.runs, _old_blocking(first)]) if blockings is None else blockings
    kept, most_kept = _most_kept(ranking, required, candidates)
    give_up = tuple(pair for pair, is_kept in zip(first.required, kept, strict=True) if not is_kept)
    fewest = (most_kept and blockings is not None) or (proven and len(give_up) == 1)
    return SearchedHalf(proven, give_up=give_up, fewest_given_up=fewest)


def _listed_blockings(first: FirstHalf, chains: AliasChains) -> Ints | None:
    count = count_subspaces(chains.k, first.q)
    listable = count <= _MOST_BLOCKINGS and count << first.q <= _MOST_BLOCK_RUNS
    # The old blocking goes first, so that it wins a tie.
    return np.vstack([_old_blocking(first), all_blockings(chains.k, first.q)]) if listable else None


def _old_blocking(first: FirstHalf) -> list[int]:
    old = first.replicates[0]
    return rows_of(blocked_by(old.points, rows_of(old), first.q))


def _dimension(chains: AliasChains, cells: int) -> int:
    """The dimension of the largest flat that can be judged within so many table cells."""
    return max(1, cells // (len(chains.runs) + len(chains.chain_of))).bit_length() - 1


def _search(ranking: Ranking, flat: Flat, blockings: Ints | None, clock: Clock) -> tuple[SecondHalf, bool]:
    """The best second half met, and whether every one was tried."""
    chains = ranking.chains
    at_once = _dimension(chains, _FOLD_CELLS_AT_ONCE)
    shortlist = LeadingBlockings(ranking, np.array([_old_blocking(ranking.first)]) if blockings is None else blockings)
    every_fold = len(flat.directions) <= _dimension(chains, _MOST_FOLD_CELLS)
    best = shortlist.best_with(_classical_folds(chains, flat))
    for folds in flat.pieces(at_once) if every_fold else ():
        # A flat of one piece takes a moment, and is finished whatever the time.
        if clock.expired and len(flat.directions) > at_once:
            return best, False
        best = min(best, shortlist.best_with(folds), key=_rank)
    if every_fold and blockings is not None:
        return best, True

    dice = np.random.RandomState(1)  # its sequence is the same in every version of NumPy
    for _ in range(_ROUNDS):
        if clock.expired:
            break
        directions = [flat.directions[place] for place in dice.permutation(len(flat.directions))[:at_once]]
        if blockings is None:
            for _ in range(2 * ranking.first.q):
                shortlist = LeadingBlockings(ranking, _neighbours(best.runs, chains.k, dice))
                best = min(shortlist.best_with(np.array([best.fold], np.uint64)), best, key=_rank)
        best = min(shortlist.best_with(next(Flat(best.fold, directions).pieces(at_once))), best, key=_rank)
    return best, False


def _rank(half: SecondHalf) -> tuple[float, ...]:
    return half.key


def _classical_folds(chains: AliasChains, flat: Flat) -> Folds:
    """The flat's origin, and those of its folds that reverse one factor, two, or all."""
    singles = [1 << factor for factor in range(chains.n)]
    classical = [*singles, *map(sum, combinations(singles, 2)), sum(singles)]
    # The runs change no fold, so they count as directions too.
    spanning = [*flat.directions, *(int(chains.runs[1 << bit]) for bit in range(chains.k))]
    rewritten = coordinates([*spanning, *(fold ^ flat.origin for fold in classical)])[0][len(spanning) :]
    inside = [fold for fold, vector in zip(classical, rewritten, strict=True) if vector >> len(spanning) == 0]
    most = 1 << _dimension(chains, 8 * _FOLD_CELLS_AT_ONCE)
    return np.array([*inside[:most], flat.origin], np.uint64)


def _neighbours(runs: tuple[int, ...], k: int, dice: np.random.RandomState) -> Ints:
    """The blockings that share one half of a principal block, chosen at random, in random order."""
    dropped = runs[dice.randint(len(runs))]
    kept = [run ^ dropped * dice.randint(2) for run in runs if run != dropped]
    candidates = [*kept, *(1 << bit for bit in range(k))]
    outside = [candidates[place] for place in coordinates(candidates)[1][len(kept) :]]
    last_runs = dice.permutation(span(outside)[1:])
    return np.column_stack([np.tile(np.array(kept, np.int64), (len(last_runs), 1)), last_runs])


def _most_kept(ranking: Ranking, required: list[int], blockings: Ints) -> tuple[list[bool], bool]:
    """Which required interactions to keep so as to keep the most, and whether every fold was tried."""
    chains = ranking.chains
    own_chains = [chains.chain_of[effect] for effect in required]
    allowed = blockings[ranking.figures(blockings)[:, 0] == 0]
    free = unpacked(distinct_lines(ranking.free_chains(allowed))[0], len(chains.members))[:, own_chains]
    if_confounded, if_free = ([ranking.survives(chain, is_free) for chain in own_chains] for is_free in (False, True))
    surviving = distinct_lines(np.where(free, if_free, if_confounded))[0]

    words = [chains.isolating(effect) for effect in required]
    pieces, exhaustive = _telling_folds(chains, [some for some, hope in zip(words, if_free, strict=True) if hope])
    best = np.zeros(len(required), bool)
    for folds in pieces:
        isolated = np.column_stack([reverses(folds, some).all(axis=0) for some in words])
        promising = distinct_lines(isolated[isolated.sum(axis=1) > best.sum()])[0]
        for piece in in_pieces(promising, len(surviving)):
            counts = piece.astype(np.float32) @ surviving.T.astype(np.float32)
            fold, blocking = np.unravel_index(counts.argmax(), counts.shape)
            if counts[fold, blocking] > best.sum():
                best = piece[fold] & surviving[blocking]
    return best.tolist(), exhaustive


def _telling_folds(chains: AliasChains, words: list[list[int]]) -> tuple[Iterator[Folds], bool]:
    """Folds that reverse these sets of words in every way that a fold can, or if too many, some good ones."""
    every_word = [word for some in words for word in some]
    columns = [word_of(place for place, word in enumerate(every_word) if word >> u & 1) for u in range(chains.n)]
    flat = Flat(0, [1 << factor for factor in coordinates(columns)[1]])
    if len(flat.directions) <= _dimension(chains, _MOST_FOLD_CELLS):
        return flat.pieces(_dimension(chains, _FOLD_CELLS_AT_ONCE)), True
    folds = [1 << factor for factor in range(chains.n)]
    for start in range(0, len(words), len(words) // _ROUNDS + 1):
        equations = Equations(chains.points)
        for some in words[start:] + words[:start]:
            equations.add(some)
        folds.append(equations.solutions().origin)
    return iter([np.array(folds, np.uint64)]), False
