"""A term's answers about itself, and the columns that follow from them."""

from itertools import product

import numpy as np

from blockfactorial.search.tables.model_matrix import columns_of
from blockfactorial.search.tables.terms import MEAN, Term


def test_a_term_knows_its_shape():
    term = Term.of(3, 0, 2)
    assert {term: 1} == {(0, 2, 3): 1}
    assert term.parents == [(0, 2), (0, 3), (2, 3)]
    assert term.margins == [(0,), (2,), (3,), *term.parents]
    assert (term.order, term.df([3, 5, 2, 4]), term.name("ABCD")) == (3, 6, "A:C:D")
    assert term.is_interaction and not term.is_pair and not term.is_main


def test_a_repeated_factor_is_no_interaction():
    term = Term.of(1, 1)
    assert (term.order, term.factor, term.margins) == (2, 1, [(1,)])
    assert not (term.is_main or term.is_pair or term.is_interaction)


def test_the_columns_are_orthonormal_in_a_full_factorial():
    levels, terms = (3, 2, 4), (MEAN, Term.of(0), Term.of(2), Term.of(0, 2), Term.of(0, 1, 2))
    columns = columns_of(levels, terms)
    matrix = columns.of(np.array(list(product(*map(range, levels)))))
    assert columns.widths.tolist() == [term.df(levels) for term in terms] == [1, 2, 3, 6, 6]
    assert np.allclose(matrix.T @ matrix, 24 * np.eye(18))
