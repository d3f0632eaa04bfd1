"""The search for arrays of strength 3, and the choice of their columns and blocks, against plain counts."""

from collections import Counter
from fractions import Fraction
from itertools import combinations, product
from math import prod

import numpy as np
import pytest

from blockfactorial.search.tables.model_matrix import model_matrix
from blockfactorial.search.tables.strength3.array_blocks import order_by_swaps
from blockfactorial.search.tables.strength3.array_choice import choose_columns, repeated
from blockfactorial.search.tables.strength3.array_rules import Draws, hosts, levels_of, word_counts
from blockfactorial.search.tables.strength3.column_search import Growth, grown_arrays
from blockfactorial.search.tables.strength3.maximal_arrays import maximal_arrays
from blockfactorial.search.tables.terms import main_effects


def plain_words(array, levels, columns):
    """What uneven combinations of these columns owe to their whole interaction, by inclusion and exclusion."""
    total = Fraction()
    for size in range(len(columns) + 1):
        for some in combinations(columns, size):
            counts = Counter(tuple(run[column] for column in some) for run in array.tolist())
            unevenness = prod(levels[column] for column in some) * sum(count**2 for count in counts.values())
            total += (-1) ** (len(columns) - size) * Fraction(unevenness, len(array) ** 2)
    return total


def has_strength_3(array):
    levels = levels_of(array)
    for three in combinations(range(len(levels)), 3):
        counts = Counter(map(tuple, array[:, three].tolist()))
        if len({counts[cell] for cell in product(*(range(levels[column]) for column in three))}) > 1:
            return False
    return True


@pytest.mark.parametrize(
    ("runs", "prime", "dimension", "levels"),
    [
        (24, 2, 0, (3, 4, 2, 2, 5)),
        (24, 2, 1, (6, 4, 2, 3, 2)),
        (48, 2, 3, (12, 8, 2, 4)),
        (54, 3, 2, (9, 6, 3, 3, 2)),
    ],
)
def test_the_walk_s_sum_is_a_plain_count_of_combinations(runs, prime, dimension, levels):
    growth, imbalances = Growth(runs, prime, dimension, Draws(runs)), []
    for place, count in enumerate(levels):
        column, imbalance = growth.walk(count)
        array = np.column_stack([*growth.columns, column])
        sets = [(*others, place) for size in range(3) for others in combinations(range(place), size)]
        assert imbalance == runs**2 * sum(plain_words(array, levels, columns) for columns in sets)
        imbalances.append(imbalance)
        growth.add(column, count)  # a column that is dropped leaves no trace
        growth.add(column, count)
        growth.drop(place)
    assert imbalances[0] == 0 < imbalances[-1]


def test_words_are_those_of_a_plain_count():
    levels = (4, 3, 3, 2, 2)
    array = np.random.default_rng(0).integers(levels, size=(30, 5))
    plain = [sum(plain_words(array, levels, some) for some in combinations(range(5), size)) for size in range(1, 5)]
    assert word_counts(array) == pytest.approx(plain)


def test_the_walk_finds_an_array_that_no_construction_gives():
    *_, array = grown_arrays(40, (5,), 2, 500)
    assert (levels_of(array), has_strength_3(array)) == ((5, 2, 2, 2, 2, 2, 2), True)


def test_constructions_alone_reach_the_widest_arrays():
    unsearched = [array for runs in (72, 96) for array in maximal_arrays(runs, lambda search, heads: [])]
    assert {(3, 3, *[2] * 12), (4, 4, *[2] * 20), (6, *[2] * 15)} <= set(map(levels_of, unsearched))
    assert all(has_strength_3(array) for array in unsearched if array.shape[1] < 24)


@pytest.mark.parametrize(
    ("held", "wanted", "fits"),
    [((12, 2), (4, 3, 2), True), ((12, 6), (3, 4, 6), True), ((8, 4), (4, 4, 2), True), ((6, 6), (4, 3), False)],
)
def test_a_column_hosts_factors_whose_product_divides_it(held, wanted, fits):
    assert (hosts(held, wanted) is not None) == fits


@pytest.mark.parametrize("levels", [(2, 4, 2, 2, 2), (2, 2, 2, 4, 2, 2, 2)])
def test_the_chosen_columns_have_the_fewest_words(levels):
    array = next(array for array in maximal_arrays(32) if levels_of(array) == (4, *[2] * 7))
    chosen, _ = choose_columns([array], levels)
    fewest = min(word_counts(array[:, [0, *some]])[3] for some in combinations(range(1, 8), len(levels) - 1))
    assert (levels_of(chosen), word_counts(chosen)) == (levels, [0, 0, 0, fewest])


@pytest.mark.parametrize("pair", [(0, 1), (1, 2), (3, 4)])
def test_a_required_pair_is_kept_out_of_the_words(pair):
    levels = (4, 2, 2, 2, 2)
    array = next(array for array in maximal_arrays(32) if levels_of(array) == (4, *[2] * 7))
    chosen, _ = choose_columns([array], levels, [pair])
    holding = [four for four in combinations(range(5), 4) if set(pair) <= set(four)]
    assert sum(plain_words(chosen, levels, four) for four in holding) == 0


def test_copies_keep_the_strength_and_cancel_words():
    (array,) = maximal_arrays(27)
    thrice = repeated(array, 3)
    assert (thrice.shape, has_strength_3(thrice)) == ((81, 4), True)
    assert word_counts(thrice)[3] < word_counts(array)[3] / 2


def test_swaps_balance_crossed_blocks():
    array = np.array(list(product(range(3), range(2), range(3), range(2))))
    rows, columns = np.divmod(np.arange(36), 6)
    ordered = array[order_by_swaps(model_matrix((3, 2, 3, 2), main_effects(4), array), [rows, columns])]
    for labels, factor in product((rows, columns), ordered.T):
        assert set(Counter(zip(labels, factor, strict=True)).values()) == {6 // (factor.max() + 1)}
