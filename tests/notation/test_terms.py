"""Models and R formulas, and factors that go by two names."""

import re

import pytest

from blockfactorial._model.names import Names
from blockfactorial._notation.interactions import read_interactions, read_terms

LETTERS = Names("ABCD")


def written(terms):
    return " ".join("".join("ABCD"[factor] for factor in term) for term in terms)


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("A + B + A:B:C", "A B ABC"),
        ("ABC, A B", "A B ABC"),
        ("A:B", "AB"),
        ("(A+B+C)^3", "A B C AB AC BC ABC"),
        ("A*B*C", "A B C AB AC BC ABC"),
        ("A*B:C", "A BC ABC"),
        ("A/B", "A AB"),
        ("y ~ .", "A B C D"),
        ("all", "A B C D AB AC AD BC BD CD"),
        ("y ~ 1", ""),
        ("log(y) ~ block + A*B*C - A:B:C - 1", "A B C AB AC BC"),
        ("y ~ C(Block) + C(A)*Q('B') + factor(C) + Error(Rep/Plot) + (1|Day)", "A B C AB"),
        (["A", "B"], "A B"),
        ([("C", "A", "B"), "D"], "D ABC"),
    ],
)
def test_models(text, terms):
    assert written(read_terms(text, LETTERS)) == terms


def test_blocks_under_the_sheets_own_names():
    assert read_terms("y ~ Rep/Day + A + `Day`", LETTERS, ["Rep", "Day"]) == ((0,),)


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("y ~ (A+B+C)^2", "AB AC BC"),
        ("~ A*B + C", "AB"),
        ("Yield (%) ~ A + B", ""),
        ("cbind(y1, y2) ~ .^2 - A:. - 1", "BC BD CD"),
        ("(A+B+C)^2-A:B", "AC BC"),
        ("y ~ A*B*C - A:B:C", "AB AC BC"),
        ("y ~ Blocks + A:B +\n   C\nCD", "AB CD"),
        ("y ~ B %in% A", "AB"),
    ],
)
def test_required_by_formula(text, pairs):
    assert written(read_interactions(text, LETTERS)) == pairs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y ~ A*B*C", "A:B:C is a three-factor"),
        ("A ~ B", "where the response belongs"),
        ("AB y ~ A:C", "where the response belongs"),
        ("AB-CD", "the minus removes no interaction"),
        ("y ~ block*A", "blocks interact"),
        ("y ~ A + A^2", "A^2 is a square"),
        ("block", "no factor is named"),
        ("A/B", "slash"),
    ],
)
def test_refused_formulas(text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read_interactions(text, LETTERS)


def test_a_model_that_would_never_finish_expanding():
    with pytest.raises(ValueError, match="too many terms"):
        read_terms(".^30", Names([f"F{number}" for number in range(40)]))


def test_other_names_find_the_same_factors():
    names = Names(["Temp", "Time", "Ba"], {"A": "Temp", "B": "Time", "C": 2})
    for text in ("AB", "Temp:Time", "A:Time", [("B", "Temp")]):
        assert read_interactions(text, names) == ((0, 1),)
    assert read_terms("Ba + AC", names) == ((2,), (0, 2))


def test_other_names_that_clash_are_not_used():
    names = Names(["Temp", "C", "pH"], {"A": "Temp", "B": "C", "C": "pH"})
    assert read_interactions("Temp:C", names) == ((0, 1),)
    with pytest.raises(ValueError, match="not a factor"):
        read_interactions("AC", names)


@pytest.mark.parametrize("formula", ["y ~ A(B+C)", "y ~ A + C(A+B)", "y ~ (A+B)(C+D)"])
def test_a_product_needs_its_operator(formula):
    with pytest.raises(ValueError, match="a bracket follows a term without an operator"):
        read_terms(formula, Names("ABCD"))
