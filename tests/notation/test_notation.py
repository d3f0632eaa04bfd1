"""Interactions and generators as people type them."""

import re
from random import Random

import pytest

import blockfactorial as bf
from blockfactorial._arguments.request_arguments import read_request
from blockfactorial._model.names import Names, namings
from blockfactorial._notation.interactions import read_terms

ODD = ["Stir rate", "pH", "Temp (°C)", "A+B", "x", "Flow, inlet"]


def required(text, factors=5):
    request = read_request(factors, require=text)
    return " ".join(
        "".join(pair) if isinstance(factors, int) else "~".join(pair)
        for pair in request.factors.named(request.required)
    )


@pytest.mark.parametrize(
    "text",
    [
        *("AB AC", "A:B, A:C", "A*B; C*A", "A×B\nA × C", "A:(B+C)", "ab ac", "AB + AC", "A x (B, C)", "A*(B C)"),
        *("A + B + C + A:B + A:C", "A:B,A:C,", "`A`:'B' \"A\":C", "A:(A+B+C)", "{AB, AC}", "AB\r\nAC\r\nBA"),
        ["AB", "A:C"],
        [("B", "A"), ["A", "C"]],
        {"A": ["B", "C"]},
    ],
)
def test_spellings(text):
    assert required(text) == "AB AC"


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("(A+B+C)^2", "AB AC BC"),
        ("(A+B+C)**2", "AB AC BC"),
        ("B:*", "AB BC BD BE"),
        ("B*. B:all", "AB BC BD BE"),
        ("(A+B):(D+E)", "AD AE BD BE"),
        ("(A,B) by (D,E)", "AD AE BD BE"),
        ("all", "AB AC AD AE BC BD BE CD CE DE"),
        (("A", "B"), "AB"),
        ("", ""),
    ],
)
def test_sets(text, pairs):
    assert required(text) == pairs


def test_names_with_spaces_and_punctuation():
    assert required("Stir rate:pH  stir  RATE*Temp (°C)", ODD) == "Stir rate~pH Stir rate~Temp (°C)"
    assert required("A+B:x, Flow, inlet:pH", ODD) == "pH~Flow, inlet A+B~x"
    assert required("F1F12 F1:F2", 12) == "F1F2 F1F12"


def test_default_names_skip_i_unless_it_is_used():
    assert bf.design(9).factors[-1] == "J"
    assert bf.design(9, require="AI").factors[-1] == "I"
    assert bf.design(9, generators="G=ABC H=ABDE I=ACDF").factors[-1] == "I"
    assert bf.design(9, generators="I=ABCG=ABDEH=ACDFJ").factors[-1] == "J"
    assert bf.design(26, runs=128).factors[-2:] == ("Z", "a")


@pytest.mark.parametrize(
    ("factors", "text", "message"),
    [
        (ODD, "Stir rat:pH", "Did you mean 'Stir rate'?"),
        (5, "AB AX", "'X' is not a factor"),
        (5, "ABCD", "A:B:C:D is a 4-factor interaction"),
        (5, "A*B*C*D", "A:B:C:D is a 4-factor"),
        (5, "(A+B+C+D)^4", "4-factor"),
        (5, "A B", "A alone is not an interaction"),
        (5, "A:B + C D", "C alone"),
        (5, "A-B", "write A:B"),
        (5, "A:", "missing"),
        (5, "A:(B+C", "never closed"),
        (5, "AA", "with itself"),
        (["A", "B", "AB"], "AB", "the factor AB"),
        (["A", "AB", "BC", "C"], "ABC", "A:BC"),
        (["A", "AB", "BC", "C"], "ABC", "AB:C"),
        (["a", "b", "a:b", "c"], "a:b", "can be read as"),
        (5, "(" * 21 + "AB" + ")" * 21, "nested more than 20"),
        (5, "AB " * 40_000, "100,000 characters"),
        (["A", "AA", "AAA"], "A" * 60, "too many ways"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(factors, text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        required(text, factors)


@pytest.mark.parametrize(
    "text",
    [
        "E=ABC F=ABD",
        "E = A*B*C; F = A:B:D",
        "I=ABCE=ABDF",
        "ABCE, ABDF",
        "ABC ABD",
        "7 11",
        [7, 11],
        ["E=ABC", "ABD=F"],
        "I=ABCE=ABDF=CDEF",
    ],
)
def test_generators(text):
    assert bf.design(6, generators=text).generators == ("E = ABC", "F = ABD")


@pytest.mark.parametrize("text", ["E = -ABC", "E=−ABC", "I=-ABCE", "-ABC", "-7", "A=-BCE"])
def test_negative_generators(text):
    sheet = bf.design(5, generators=text).run_sheet()
    assert set(sheet.A * sheet.B * sheet.C * sheet.E) == {-1}


def test_generators_read_back(reactor):
    design = bf.design(reactor, runs=32)
    assert bf.design(reactor, generators=design.generators).generators == design.generators


@pytest.mark.parametrize(
    ("factors", "text", "message"),
    [
        (5, "E=A", "defining word AE"),
        (6, "I=ABCE=ABDF=-CDEF", "contradict"),
        (5, "E=ABE", "both sides"),
        (5, "E=", "ends where"),
        (5, "40", "Yates column"),
        (5, "ABCD", "the generator E=ABCD, or as the defining word I=ABCD"),
        (list("ABCDI"), "I=ABCD", "definition of the factor I, or as the defining word"),
    ],
)
def test_bad_generators(factors, text, message):
    with pytest.raises(ValueError, match=message):
        bf.design(factors, generators=text)


def test_any_text_is_read_or_refused():
    random, outcomes = Random(1), set()
    for _ in range(4000):
        text = "".join(random.choices([*"ABCDEIx:*+,()^2=-.|'7 \n", "AB", "ABC", "all"], k=random.randint(1, 8)))
        for name in ("require", "generators"):
            try:
                outcomes.add(type(read_request(5, **{name: text})).__name__)
            except ValueError as error:
                outcomes.add(str(error)[-1])
    assert outcomes == {"Request", "."}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ABC", "ABC"),
        ("A:B:C, DE", "DE ABC"),
        ("A*B*C", "AB AC BC ABC"),
        ("(A+B+C)^3", "AB AC BC ABC"),
        ("all, A:B:(C+D)", "AB AC AD BC BD CD ABC ABD"),
        ("y ~ A*B*C", "AB AC BC ABC"),
    ],
)
def test_three_factor_interactions(text, expected):
    request = read_request(5 if "E" in text else 4, require=text)
    assert " ".join("".join(request.factors.names_in(term)) for term in request.required) == expected


def test_text_that_reads_as_pairs_is_no_triple():
    assert read_request(["A", "B", "C", "AB"], require="AB:C").required == ((2, 3),)


@pytest.mark.parametrize(("n", "text"), [(14, "*".join("ABCDEFGHJKLMNO")), (64, "(*)^3")])
def test_the_terms_of_a_formula_have_a_limit(n, text):
    with pytest.raises(ValueError, match=r"limit is 4,500"):
        read_terms(text, Names(namings(n)[0]))


def test_a_function_in_a_formula_is_refused_as_such():
    with pytest.raises(ValueError, match=r"no function such as log\(\)"):
        bf.design(4, require="y ~ A*B + log(A)")
