"""The one ranking: which designs are admissible under a request's rules, and which of two comes first.

Aj counts the defining words of length j, and Bj the j-factor interactions confounded with blocks.
Both criteria begin with least A3, then least bias. Then "interactions" takes most estimable
interactions, least A4, A5, ... and least B2, B3, ...; "aberration" takes least A4, B2, A5, A6, B3, ...

Replicates whose blocks vary lose effects in part, so `replicates_key` ranks them by variances.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from fractions import Fraction as Ratio
from itertools import combinations, starmap
from operator import xor
from typing import NamedTuple

from ..search.regular import algebra
from ..search.regular.algebra import Layout, Pair
from ..search.regular.replicates.menu import times_free
from .request import ABERRATION, Rules


class Fates(NamedTuple):
    """Every two-factor interaction is in exactly one of these."""

    estimable: list[Pair]
    confounded: list[Pair]
    aliased: list[Pair]  # with a main effect or another interaction


def classify(layout: Layout, hard_to_change: Sequence[int] = ()) -> Fates:
    """In a split plot, what the hard-to-change factors alone make is tested between blocks, and is not lost."""
    points, columns = layout
    pairs = list(combinations(range(len(points)), 2))
    sums = [points[a] ^ points[b] for a, b in pairs]
    n_effects = Counter([*sums, *points])
    held = [points[factor] for factor in hard_to_change]
    between_blocks = {*held, *(a ^ b for a, b in combinations(held, 2))}
    estimable, confounded, aliased = [], [], []
    for pair, total in zip(pairs, sums, strict=True):
        if columns[pair[0]] == columns[pair[1]] and total not in between_blocks:
            confounded.append(pair)
        elif n_effects[total] > 1:
            aliased.append(pair)
        else:
            estimable.append(pair)
    return Fates(estimable, confounded, aliased)


def shortest_word(points: Sequence[int]) -> int | None:
    """The resolution, or None for a full factorial."""
    counts = algebra.word_counts(points)
    return next((length for length in range(1, len(counts)) if counts[length]), None)


def has_resolution(points: Sequence[int], least: int) -> bool:
    if least == 3:
        return len({0, *points}) > len(points)
    if least == 4:
        return algebra.is_resolution_iv(points)
    return (shortest_word(points) or least) >= least


def unmet(layout: Layout, required: Collection[Pair], rules: Rules) -> list[Pair]:
    """The required interactions that the design loses. Of those aliased with each other, the first is kept."""
    if not required:
        return []
    points, columns = layout
    # Without `clear`, the other interactions do not count.
    n_pairs = Counter(starmap(xor, combinations(points, 2)) if rules.clear else ())
    taken, lost = set(points), []
    for a, b in dict.fromkeys(required):
        total = points[a] ^ points[b]
        is_held = a in rules.hard_to_change and b in rules.hard_to_change
        is_confounded = columns[a] == columns[b] and not is_held
        if is_confounded or total in taken or n_pairs[total] > 1:
            lost.append((a, b))
        else:
            taken.add(total)
    return lost


def flaw(layout: Layout, required: Collection[Pair], rules: Rules) -> str | None:
    """Why the design is not admissible, or None if it is."""
    points, columns = layout
    if not has_resolution(points, rules.resolution):
        if rules.resolution > 4:
            return f"its resolution is below {rules.resolution}"
        if rules.resolution == 4:
            return "a main effect is aliased with another or with a two-factor interaction"
        return "a main effect is aliased with another"
    if any(columns[factor] for factor in rules.hard_to_change):
        return "a hard-to-change factor changes within whole plots"
    if columns.count(0) > len(rules.hard_to_change):
        return "a main effect is confounded with blocks"
    if unmet(layout, required, rules):
        return "a required interaction is not estimable"
    return None


def words_of_three(points: Sequence[int]) -> int:
    """A3. Each such word aliases three interactions with main effects."""
    mains = set(points)
    return sum(a ^ b in mains for a, b in combinations(points, 2)) // 3


def bias(points: Sequence[int], required: Collection[Pair]) -> int:
    """The number of other interactions aliased with a required one, summed over those."""
    n_pairs = Counter(a ^ b for a, b in combinations(points, 2))
    return sum(n_pairs[points[a] ^ points[b]] - 1 for a, b in required)


def block_words(layout: Layout) -> list[int]:
    """B0, B1, ..., Bn."""
    with_blocks, defining = algebra.word_counts(layout.columns), algebra.word_counts(layout.points)
    return [total - words for total, words in zip(with_blocks, defining, strict=True)]


def rank_key(layout: Layout, required: Collection[Pair], rules: Rules) -> tuple[int, ...]:
    """Smaller is better, among admissible designs of one size."""
    n = len(layout.points)
    padding = [0] * (n + 4)
    defining = [*algebra.word_counts(layout.points), *padding]
    blocked = [*block_words(layout), *padding]
    first = (defining[3], bias(layout.points, required))
    if rules.criterion != ABERRATION:
        n_estimable = len(classify(layout, rules.hard_to_change).estimable)
        return (*first, -n_estimable, *defining[4 : n + 1], *blocked[2 : n + 1])
    in_turn = ((defining[2 * j - 1], defining[2 * j], blocked[j]) for j in range(2, n + 1))
    return (*first, *(count for counts in in_turn for count in counts))


def estimable_in_any(parts: Sequence[Layout], hard_to_change: Sequence[int] = ()) -> set[Pair]:
    """The interactions that some replicate estimates."""
    return {pair for part in set(parts) for pair in classify(part, hard_to_change).estimable}


def unmet_in_all(parts: Sequence[Layout], required: Collection[Pair], rules: Rules) -> list[Pair]:
    """The required interactions that every replicate loses."""
    losses = [set(unmet(part, required, rules)) for part in set(parts)]
    return [pair for pair in dict.fromkeys(required) if all(pair in lost for lost in losses)]


def replicates_key(parts: Sequence[Layout], required: Collection[Pair], rules: Rules) -> tuple[Ratio | int, ...]:
    """Smaller is better, among admissible replicates of one fraction with equally many runs in all.

    After A3 and the bias comes the variance that blocks add to main effects and required interactions. Then, if
    that is the criterion, the fraction's aberration; most estimable interactions; and the variance added to those.
    """
    points, held = parts[0].points, rules.hard_to_change
    estimable = estimable_in_any(parts, held)
    times = times_free(parts, {*estimable, *required}, held)
    added = {effect: Ratio(len(parts), free) - 1 for effect, free in times.items()}
    to_asked = sum(share for effect, share in added.items() if len(effect) == 1 or effect in required)
    aberration = algebra.word_counts(points) if rules.criterion == ABERRATION else ()
    return words_of_three(points), bias(points, required), to_asked, *aberration, -len(estimable), sum(added.values())
