"""Rank the second halves of a finished fraction: a fold and a blocking each.

A fold is the set of factors whose signs are reversed in the second half, as a word. It reverses
an effect that holds an odd number of them. So it splits each alias chain into the effects that it
reverses and those that it keeps, and an effect is *isolated* if it is alone on its side.

With D = AB, reversing A reverses A and AB but not D or B. The chain D = AB splits, and so do
A = BD and B = AD. Reversing A and D splits nothing: it gives the old runs again.

To isolate an effect, a fold must reverse its product with each of its aliases. Those are linear
equations, so the folds that meet a request form a flat: one fold plus any sum of some directions.

An effect that was clear needs to be free of blocks in only one half. One that was aliased must be
isolated by the fold and free in both, since it is told from its aliases by comparing the halves.
So a blocking matters only through the chains that it leaves free, and every figure of the ranking
is a weighted sum over those chains. All pairs of a fold and a blocking take one matrix product.

In 2^(4-1) with D = ABC in two blocks, AB = CD is confounded. Reversing A splits all three chains
of interactions. Blocked as before, the second half frees AC, BD, AD and BC. Blocked on AC = BD, it
would free only AD and BC.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from ...runtime.bits import Ints, word_of
from ..algebra import Layout, Pair, coordinates, rows_of, span, transpose, word_counts_from_weights
from ..fractions.lists import histograms
from .menu import (
    Flags,
    Sets,
    changed_by_runs,
    confounded_counts,
    distinct_lines,
    free_of_blocks,
    in_pieces,
    least_lines,
    packed,
    unpacked,
)

Folds = npt.NDArray[np.uint64]

_HIGHEST_MOMENT = 7  # higher ones could overflow

Floats = npt.NDArray[np.float64]

_DECIMALS = 6  # sums of variances that agree so far are equal


class Flat(NamedTuple):
    origin: int
    directions: list[int]

    def pieces(self, dimension: int) -> Iterator[Folds]:
        """Every fold of the flat, 2^dimension at a time."""
        piece = np.array(span(self.directions[:dimension]), np.uint64)
        for shift in span(self.directions[dimension:]):
            yield piece ^ np.uint64(self.origin ^ shift)


class Equations:
    """Conditions that a fold reverses certain defining words, kept in reduced echelon form."""

    def __init__(self, points: Sequence[int]) -> None:
        # Folds that differ by a run give the same second half, so the basic factors need never be reversed.
        basic = coordinates(points)[1]
        self._movable = [factor for factor in range(len(points)) if factor not in basic]
        self._rows: dict[int, tuple[int, int]] = {}  # by its leading factor: a word, and 1 if it is to be reversed

    def add(self, words: Iterable[int]) -> bool:
        """Ask that all these words be reversed too. If that cannot be, change nothing and return False."""
        rows, movable = dict(self._rows), word_of(self._movable)
        for word in words:
            word, sign = word & movable, 1
            for leader, (other, other_sign) in rows.items():
                if word >> leader & 1:
                    word, sign = word ^ other, sign ^ other_sign
            if word == 0:
                if sign:
                    return False
                continue
            new_leader = word.bit_length() - 1
            for leader, (other, other_sign) in rows.items():
                if other >> new_leader & 1:
                    rows[leader] = other ^ word, other_sign ^ sign
            rows[new_leader] = word, sign
        self._rows = rows
        return True

    def solutions(self) -> Flat:
        origin = word_of(leader for leader, (_, sign) in self._rows.items() if sign)
        directions = [
            1 << factor | word_of(leader for leader, (word, _) in self._rows.items() if word >> factor & 1)
            for factor in self._movable
            if factor not in self._rows
        ]
        return Flat(origin, directions)


class AliasChains:
    """The main effects and two-factor interactions of a fraction, as words, sorted into alias chains."""

    def __init__(self, points: Sequence[int]) -> None:
        self.points, self.n, self.k = tuple(points), len(points), max(points).bit_length()
        by_point: dict[int, list[int]] = {}
        for factor, point in enumerate(points):
            by_point.setdefault(point, []).append(1 << factor)
        for a, b in combinations(range(self.n), 2):
            by_point.setdefault(points[a] ^ points[b], []).append(1 << a | 1 << b)
        self.chain_points = list(by_point)
        self.members = list(by_point.values())
        self.chain_of = {effect: chain for chain, effects in enumerate(self.members) for effect in effects}
        self.runs = np.array(span(transpose(points, self.k)), np.uint64)

    def isolating(self, effect: int) -> list[int]:
        """The defining words that a fold must reverse to isolate the effect."""
        return [effect ^ alias for alias in self.members[self.chain_of[effect]] if alias != effect]

    def short_words(self, length: int) -> list[int]:
        """The defining words of two or three factors."""
        words = (word for factor in range(self.n) for word in self.isolating(1 << factor))
        return sorted({word for word in words if word.bit_count() == length})

    def isolated_interactions(self, folds: Folds, chains: Sequence[int]) -> npt.NDArray[np.uint8]:
        """For each fold and each of these chains, how many interactions it isolates: 0, 1 or 2."""
        counts = np.zeros((len(folds), len(chains)), np.uint8)
        for place, chain in enumerate(chains):
            effects = self.members[chain]
            is_reversed = reverses(folds, effects)
            is_pair = np.array([effect.bit_count() == 2 for effect in effects])
            n_reversed, pairs_reversed = is_reversed.sum(axis=0), is_reversed[is_pair].sum(axis=0)
            counts[:, place] += (n_reversed == 1) & (pairs_reversed == 1)
            counts[:, place] += (n_reversed == len(effects) - 1) & (pairs_reversed == is_pair.sum() - 1)
        return counts

    def least_aberration(self, folds: Folds, longest: int) -> Ints:
        """The places of the folds that tie for the fewest words of each length in turn, up to `longest`."""
        weights = self._weights(folds)
        # By Pless' identities, the first word count to differ has the sign of the first moment to differ.
        balance = self.n - 2 * np.arange(self.n + 1)
        powers = balance[:, None] ** np.arange(1, min(longest, _HIGHEST_MOMENT) + 1)
        places = least_lines(weights @ powers)
        if longest <= _HIGHEST_MOMENT:
            return places
        distinct, kinds = distinct_lines(weights[places])
        best = least_lines(self._combined_words(distinct)[:, : longest + 1])
        return places[np.isin(kinds, best)]

    def word_counts(self, fold: int) -> list[int]:
        """How many defining words of 0 to n factors the two halves have in common."""
        return self._combined_words(self._weights(np.array([fold], np.uint64)))[0].tolist()

    def simplest(self, fold: int) -> int:
        """The same second half from the fewest reversed factors, or from all of them if one will not do."""
        equivalents = (self.runs ^ np.uint64(fold)).tolist()
        fewest = min(equivalents, key=lambda word: (word.bit_count(), word))
        everything = (1 << self.n) - 1
        return everything if fewest.bit_count() > 1 and everything in equivalents else fewest

    def _weights(self, folds: Folds) -> Ints:
        """For each fold, how many new runs differ from the first old run in 0 to n factors."""
        return histograms(np.bitwise_count(folds[:, None] ^ self.runs), self.n + 1)

    def _combined_words(self, weights: Ints) -> Ints:
        old_weights = self._weights(np.zeros(1, np.uint64))
        return word_counts_from_weights(weights + old_weights, self.k + 1)


def reverses(folds: Folds, words: Sequence[int]) -> Flags:
    """[word, fold]: whether the fold reverses an odd number of the word's factors."""
    return np.bitwise_count(np.array(words, np.uint64)[:, None] & folds) & 1 == 1


class FirstHalf(NamedTuple):
    """The finished runs, and what is asked of the follow-up."""

    replicates: tuple[Layout, ...]  # one fraction, whose points include the unit vectors
    q: int  # the new blocks hold 2^q different runs
    required: tuple[Pair, ...] = ()
    hard_to_change: tuple[int, ...] = ()  # factors that must stay constant within blocks
    by_aberration: bool = False


class SecondHalf(NamedTuple):
    key: tuple[float, ...]  # less is better
    fold: int
    runs: tuple[int, ...]  # they generate the principal block of the new runs

    @property
    def admissible(self) -> bool:
        return self.key[0] == self.key[1] == 0


class _Tally(NamedTuple):
    """A figure of a blocking: `start`, plus the `change` of each chain that it leaves free."""

    start: float
    change: Floats

    def plus(self, chain: int, if_confounded: float, if_free: float) -> "_Tally":
        self.change[chain] += if_free - if_confounded
        return self._replace(start=self.start + if_confounded)


class Ranking:
    """The figures of any blocking of the new runs. Variances are in units of 1 over the old runs."""

    def __init__(self, first: FirstHalf) -> None:
        self.first = first
        self.chains = chains = AliasChains(first.replicates[0].points)
        self._changed = changed_by_runs(chains.chain_points, chains.k)
        self._size = len(chains.members)
        hard = [1 << factor for factor in first.hard_to_change]
        # In a split plot, effects of the hard-to-change factors are tested between blocks, so none is lost.
        between_blocks = np.zeros(self._size, bool)
        between_blocks[[chains.chain_of[effect] for effect in (*hard, *map(sum, combinations(hard, 2)))]] = True
        self._between_blocks = packed(between_blocks)
        old = [self.free_chains(np.array([rows_of(layout)]))[0] for layout in first.replicates]
        self.share = unpacked(np.array(old), self._size).mean(axis=0)  # of the old runs in which a chain is free

        # A score is the number of estimable interactions times this, less the sum of their variances.
        worth = float(self._size * 2 * (len(old) + 1))
        self.splittable = [c for c, effects in enumerate(chains.members) if len(effects) > 1 and self.share[c]]
        self.gain = worth - (1 / self.share[self.splittable] + 1) / 4  # for each interaction that is isolated
        self._tallies = self._make_tallies(worth)

    def _make_tallies(self, worth: float) -> list[_Tally]:
        chains, first = self.chains, self.first
        barred, missing, mains_lost, asked, score = (_Tally(0, np.zeros(self._size)) for _ in range(5))
        mains = [1 << factor for factor in range(chains.n) if factor not in first.hard_to_change]
        required = [1 << a | 1 << b for a, b in first.required]
        # Main effects are never confounded, unless the blocks hold 2 runs or the old ones did it too.
        protected = first.q > 1 and all(self.share[chains.chain_of[effect]] == 1 for effect in mains)
        for effect in mains:
            chain = chains.chain_of[effect]
            barred = barred.plus(chain, protected, 0)
            mains_lost = mains_lost.plus(chain, not self.survives(chain, False), not self.survives(chain, True))
        for effect in required:
            chain = chains.chain_of[effect]
            missing = missing.plus(chain, not self.survives(chain, False), not self.survives(chain, True))
        is_asked = {*mains, *required}
        for chain, (effect, *aliases) in enumerate(chains.members):
            if aliases:
                continue
            share = self.share[chain]
            if_confounded, if_free = (1 / share if share else 0), 1 / (share + 1)
            if effect in is_asked:
                asked = asked.plus(chain, if_confounded, if_free)
            if effect.bit_count() == 2:
                score = score.plus(chain, worth - if_confounded if share else 0, worth - if_free)
        return [barred, missing, mains_lost, asked, score]

    def survives(self, chain: int, free_in_new_runs: bool) -> bool:
        """Whether blocks leave the chain's effects estimable, once the fold has isolated them."""
        if len(self.chains.members[chain]) == 1:
            return free_in_new_runs or bool(self.share[chain])
        return free_in_new_runs and bool(self.share[chain])

    def free_chains(self, blockings: Ints) -> Sets:
        return free_of_blocks(self._changed, blockings) | self._between_blocks

    def figures(self, blockings: Ints) -> Floats:
        """A line for each blocking: broken rules, required lost, main effects lost, asked variance, and score.

        The score covers the interactions that were clear in the old runs.
        """
        starts = np.array([tally.start for tally in self._tallies])
        changes = np.column_stack([tally.change for tally in self._tallies])
        pieces = in_pieces(blockings, self._size)
        figures = np.concatenate([unpacked(self.free_chains(piece), self._size) @ changes for piece in pieces]) + starts
        for factor in self.first.hard_to_change:
            figures[:, 0] += (np.bitwise_count(blockings & self.chains.points[factor]) & 1).any(axis=1)
        return figures.round(_DECIMALS)


class LeadingBlockings:
    """The blockings that lead on every figure that the fold cannot change, ready to be paired with folds."""

    def __init__(self, ranking: Ranking, blockings: Ints) -> None:
        self._ranking = ranking
        figures = ranking.figures(blockings)
        kept = least_lines(figures[:, :3])
        if ranking.first.by_aberration:
            kept = kept[least_lines(self._confounded(blockings[kept]))]
        kept = kept[least_lines(figures[kept, 3:4])]
        self._losses, self._asked = figures[kept[0], :3].tolist(), float(figures[kept[0], 3])

        # Blockings that free the same splittable chains are of one kind, and only its best can win.
        is_splittable = np.isin(np.arange(len(ranking.share)), ranking.splittable)
        free = ranking.free_chains(blockings[kept]) & packed(is_splittable)
        kinds, kind_of = distinct_lines(free)
        self._kinds = unpacked(kinds, len(is_splittable))[:, ranking.splittable]
        self._scores = np.full(len(kinds), -np.inf)
        np.maximum.at(self._scores, kind_of, figures[kept, 4])
        is_best = figures[kept, 4] == self._scores[kind_of]
        self._blockings, self._kind_of = blockings[kept[is_best]], kind_of[is_best]

    def best_with(self, folds: Folds) -> SecondHalf:
        ranking, chains = self._ranking, self._ranking.chains
        folds = folds[chains.least_aberration(folds, chains.n if ranking.first.by_aberration else 3)]
        isolated = chains.isolated_interactions(folds, ranking.splittable)

        # Few folds isolate enough to reach what the most promising one scores.
        hoped = (isolated @ ranking.gain + self._scores.max()).round(_DECIMALS)
        promising = hoped >= self._pair(isolated[[hoped.argmax()]]).max()
        folds, (patterns, pattern_of) = folds[promising], distinct_lines(isolated[promising])
        pieces = in_pieces(patterns, len(self._kinds))
        scores = np.concatenate([self._pair(piece).max(axis=1) for piece in pieces])[pattern_of]
        score = scores.max()
        tied = np.flatnonzero(scores == score)
        tied = tied[chains.least_aberration(folds[tied], chains.n)]

        pieces = in_pieces(patterns[np.unique(pattern_of[tied])], len(self._kinds))
        winning_kinds = np.any([(self._pair(piece) == score).any(axis=0) for piece in pieces], axis=0)
        candidates = np.flatnonzero(winning_kinds[self._kind_of])
        confounded = self._confounded(self._blockings[candidates])
        choice = least_lines(confounded)[0]
        runs, kind = self._blockings[candidates[choice]], self._kind_of[candidates[choice]]
        with_kind = isolated[promising][tied] @ (ranking.gain * self._kinds[kind]) + self._scores[kind]
        fold = int(folds[tied[with_kind.argmax()]])

        words, blocked = chains.word_counts(fold), confounded[choice].tolist()
        if ranking.first.by_aberration:
            key = (*self._losses, *words, *blocked, self._asked, -score)
        else:
            key = (*self._losses, *words[:4], self._asked, -score, *words[4:], *blocked)
        return SecondHalf(key, fold, tuple(runs.tolist()))

    def _pair(self, isolated: npt.NDArray[np.uint8]) -> Floats:
        """[fold, kind of blocking]: the score of the two together."""
        return ((isolated * self._ranking.gain) @ self._kinds.T + self._scores).round(_DECIMALS)

    def _confounded(self, blockings: Ints) -> Ints:
        points = self._ranking.chains.points
        pieces = in_pieces(blockings, len(points) + (1 << blockings.shape[1]))
        return np.concatenate([confounded_counts(points, piece) for piece in pieces])
