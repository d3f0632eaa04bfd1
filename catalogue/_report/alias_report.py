"""The defining relation, block words and alias chains of a regular plan, as textbooks print them.

A *word* is a set of factors, held as the bits of a number. It stands for the product of their -1/+1 levels. All is
read from the runs, so a plan and a sheet from another program get the same statements.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

import numpy as np

from .._model.assessment import assess
from .._model.blocked_fraction import BlockedFraction, product_of
from .._model.factors import word_name
from .._model.plan import Plan
from .._model.runs import BLOCK, Runs
from .._model.sizes import counted, listing
from ..search.regular import algebra
from ..search.runtime.bits import members, word_of
from .effect_facts import equation
from .summary import WIDTH, Fact, cut, labelled, stated

_MOST_WORDS = 31  # a whole relation of five generators
_MOST_GENERATORS_MULTIPLIED = 12
_LONGEST_WHOLE_CHAIN = 8
_LONGEST_CHAIN = 16
_MOST_CHAINS = 127
_MOST_BLOCK_WORDS = 15
_MOST_BLOCKINGS = 8
_MOST_UNITS = 8

Chains = dict[int, list[int]]  # the words that share each column, shortest first


def alias_text(plan: Plan) -> str:
    """For the terminal, where a long line goes on below its own start."""
    rows = []
    for label, text in alias_facts(plan):
        statement, *lines = text.split("\n")
        rows.append((label, "\n".join([statement, *(part for line in lines for part in _folded(line))])))
    return labelled("Aliases", rows)


def _folded(chain: str) -> list[str]:
    first, *others = chain.split(" = ")
    lines = [first]
    for other in others:
        if len(lines[-1]) + len(other) > WIDTH - 25:
            lines.append(" ")
        lines[-1] += f" = {other}"
    return lines


def alias_facts(plan: Plan) -> list[Fact]:
    """After its first line, a statement has one chain on each."""
    fraction = assess(plan).fraction
    if fraction is None:
        equal = [equation(plan.factors, chain) for chain in assess(plan).chains]
        lead = "effects of one or two factors that are equal:" if equal else "no two effects that are free of blocks"
        return [
            ("Defining relation", "none: this is not a regular two-level fraction in regular blocks"),
            ("Alias chains", "\n".join([lead if equal else f"{lead}, of one or two factors, are equal", *equal])),
        ]
    chains, order = _chains(fraction)
    lengths = ", ".join(f"{count:,} of length {length}" for length, count in list(fraction.word_counts.items())[:6])
    return stated(
        [
            ("Defining relation", _relation(fraction)),
            ("Defining words", f"{lengths}, and longer ones" if len(fraction.word_counts) > 6 else lengths),
            *_block_facts(plan.table.corners, fraction, chains),
            ("Alias chains", _listed_chains(fraction, chains, order)),
        ]
    )


def _in_order(words: Iterable[int]) -> list[int]:
    return sorted(words, key=lambda word: (word.bit_count(), list(members(word))))


def _signed(fraction: BlockedFraction, word: int, first: int) -> str:
    """The word's name, with a minus sign if its column is opposite to that of `first`."""
    low_in_first_run = (word ^ first) & ~fraction.first_run
    sign = "-" if low_in_first_run.bit_count() % 2 else ""
    return sign + word_name(fraction.factors.names_in(members(word)), fraction.names)


def _chain(fraction: BlockedFraction, words: Sequence[int]) -> str:
    return _equal([_signed(fraction, word, words[0]) for word in words[:_LONGEST_CHAIN]], len(words))


def _equal(names: Sequence[str], count: int) -> str:
    return " = ".join(names) + (f" and {count - len(names):,} more" if count > len(names) else "")


def _relation(fraction: BlockedFraction) -> str:
    generators = algebra.dependencies(fraction.layout.points)
    if not generators:
        return "none: a full factorial has no aliases"
    identity, count = "1" if "I" in fraction.names else "I", 2 ** len(generators) - 1
    if len(generators) > _MOST_GENERATORS_MULTIPLIED:
        words, lead = _in_order(generators), f"these {len(generators)} words and all their products, {count:,} in all"
    else:
        words = _in_order(algebra.span(generators))[1 : _MOST_WORDS + 1]
        lead = counted(count, "word") if count == len(words) else f"the shortest {len(words)} of {count:,} words"
    relation = " = ".join([identity, *(_signed(fraction, word, 0) for word in words)])
    return relation if len(relation) <= WIDTH - 25 and count == len(words) else f"{lead}:\n{relation}"


def _chains(fraction: BlockedFraction) -> tuple[Chains, int]:
    """The chains, and the most factors that a word of theirs may have. A small fraction has them whole."""
    n = len(fraction.names)
    if 2 ** (n - fraction.k) <= _LONGEST_WHOLE_CHAIN and fraction.runs <= _MOST_CHAINS + 1:
        return _chains_to(fraction, n), n
    chains = _chains_to(fraction, 3)
    if max(map(len, chains.values())) <= _LONGEST_WHOLE_CHAIN:
        return chains, 3
    return _chains_to(fraction, 2), 2


def _chains_to(fraction: BlockedFraction, order: int) -> Chains:
    chains: Chains = {}
    for size in range(1, order + 1):
        for word in map(word_of, combinations(range(len(fraction.names)), size)):
            chains.setdefault(product_of(fraction.layout.points, word), []).append(word)
    chains.pop(0, None)  # the defining words
    return chains


def _listed_chains(fraction: BlockedFraction, chains: Chains, order: int) -> str:
    if fraction.resolution is None:
        return ""
    aliased = [words for words in chains.values() if len(words) > 1]
    lead = "the effects on a line cannot be told apart"
    if order < len(fraction.names):
        aliased = [words for words in aliased if words[0].bit_count() <= 2]
        limit = f"up to interactions of {'two' if order == 2 else 'three'} factors"
        if not aliased:
            return f"{limit}, no main effect or two-factor interaction has an alias"
        lead = f"{limit}; a main effect or two-factor interaction that is not listed has no such alias"
    lines = [_chain(fraction, words) for words in aliased[:_MOST_CHAINS]]
    if len(aliased) > len(lines):
        lines.append(f"and {counted(len(aliased) - len(lines), 'more chain')}")
    return "\n".join([f"{lead}:", *lines])


def _block_facts(runs: Runs, fraction: BlockedFraction, chains: Chains) -> Iterator[Fact]:
    """For each grouping, the effects that never change within its units. Replicates may differ in them."""
    basic = algebra.coordinates(fraction.layout.points)[1]
    treatments = (runs.settings[:, basic] > 0) @ (1 << np.arange(len(basic)))
    for stratum in runs.strata:
        units_of: dict[tuple[int, ...], list[int]] = {}
        for number, unit in enumerate(np.unique(stratum.labels), 1):
            columns = _constant_columns(treatments[stratum.labels == unit].tolist(), len(basic))
            units_of.setdefault(columns, []).append(number)
        for columns, units in list(units_of.items())[:_MOST_BLOCKINGS]:
            # A column that no short word shares is named by its basic factors.
            found = [chains.get(column) or [word_of(basic[bit] for bit in members(column))] for column in columns]
            found.sort(key=lambda words: (words[0].bit_count(), list(members(words[0]))))
            where = "blocks" if stratum.name == BLOCK else stratum.name
            if len(units_of) > 1:
                where += f" {listing(units) if len(units) <= _MOST_UNITS else cut(list(map(str, units)), _MOST_UNITS)}"
            if found:
                yield "Block words", _confounded(fraction, found, where)
        if len(units_of) > _MOST_BLOCKINGS:
            yield "Block words", f"the other units have {len(units_of) - _MOST_BLOCKINGS} further sets of words"


def _constant_columns(treatments: Sequence[int], n_basic: int) -> tuple[int, ...]:
    """The products of basic factors that are the same in all these runs: those that no change between them flips."""
    changes = list(algebra.echelon(treatment ^ treatments[0] for treatment in treatments).values())
    flips = [word_of(place for place, change in enumerate(changes) if change >> bit & 1) for bit in range(n_basic)]
    return tuple(sorted(algebra.span(algebra.dependencies(flips)))[1:])


def _confounded(fraction: BlockedFraction, chains: Sequence[Sequence[int]], where: str) -> str:
    if all(len(words) == 1 for words in chains):
        return f"confounded with {where}: {cut([_chain(fraction, words) for words in chains], _MOST_WORDS)}"
    lines = [_chain(fraction, words) for words in chains[:_MOST_BLOCK_WORDS]]
    if len(chains) > len(lines):
        lines.append(f"and {len(chains) - len(lines):,} more, none of them shorter")
    return "\n".join([f"confounded with {where}:", *lines])
