from random import Random

import pytest

import blockfactorial as bf
from blockfactorial._model.names import Names
from blockfactorial._notation.settings import read_combinations, read_factor_list
from blockfactorial._notation.structures import read_structure


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Lot=5", [("Lot", 5, ())]),
        ("Day=4 * Oven load = 6", [("Day", 4, ()), ("Oven load", 6, ())]),
        ("A=2/B=3/C=4", [("A", 2, ()), ("B", 3, (0,)), ("C", 4, (0, 1))]),
        ("Rep / (Row * Col)", [("Rep", 0, ()), ("Row", 0, (0,)), ("Col", 0, (0,))]),
        ("Rep / Row * Col", [("Rep", 0, ()), ("Row", 0, (0,)), ("Col", 0, ())]),
        ("R / (A * B) / C", [("R", 0, ()), ("A", 0, (0,)), ("B", 0, (0,)), ("C", 0, (0, 1, 2))]),
        ("Day/Night * Oven (A)", [("Day/Night", 0, ()), ("Oven (A)", 0, ())]),
        ('"a*b"=2 / c=2', [("a*b", 2, ()), ("c", 2, (0,))]),
    ],
)
def test_structures(text, expected):
    assert [grouping[:3] for grouping in read_structure(text, {"Day/Night", "Oven (A)"}.__contains__)] == expected


@pytest.mark.parametrize("text", ["", "A=", "A=0", "A=2.5", "A *", "(A", "A)", "A=2 B=3", "A / a", "A/B/C/D/E/F/G"])
def test_faulty_structures(text):
    with pytest.raises(ValueError, match="Week=2 / Day=4"):
        read_structure(text)


@pytest.mark.parametrize(
    ("blocks", "held", "cause"),
    [
        ("Rep=2 / (Row=3 * Col=3,4)", (), "Col has several counts, 3,4"),
        ("Rep=2 / (Row=3 Col=4)", (), r"\* or / is missing before 'Col=4"),
        ("Rep=2 / (Row=3 * Col=4", (), "opened but never closed"),
        ("3 * 4", (), "each grouping needs a name"),
        ("Row:3 * Col:4", (), "each grouping needs a name"),
        ("Row=3 * Col=4", "Row*Oven: A", "names the unit 'Oven'"),
        ("Row=3 * Col=4", "Row:Oven: A", "names the unit 'Oven'"),
        ("Row=3 * Col=4", "Row: A; Col: A", r'for their cells, as in "Row\*Col: A"'),
        (4, "Row*Col: A", r'blocks="Row=6 \* Col=6"'),
    ],
)
def test_a_refusal_names_its_cause(blocks, held, cause):
    with pytest.raises(ValueError, match=cause):
        bf.experiment(3, blocks=blocks, hard_to_change=held)


def test_factors_with_levels():
    expected = {"Supplier": ("North", "South East", "West"), "Heat": (150, 180.5), "C": None}
    assert read_factor_list("Supplier=North|South East|West, Heat = 150 | 180.5, C") == expected
    assert read_factor_list("A=1|2 B=x|y") == {"A": (1, 2), "B": ("x", "y")}
    assert read_factor_list("A, B=1") is None
    with pytest.raises(ValueError, match="a point in decimals"):
        read_factor_list("A=1,5|2,5, B=x|y")


def test_combinations():
    names = Names(["Heat", "R&D"])
    assert read_combinations("heat=180 & R&D=a&b; Heat == 1,5", names) == [
        {"Heat": "180", "R&D": "a&b"},
        {"Heat": "1,5"},
    ]
    with pytest.raises(ValueError, match="write & between"):
        read_combinations("Heat=180, Heat=2", names)


def test_any_text_is_read_or_refused():
    random, n_read = Random(1), 0
    for _ in range(3000):
        text = "".join(random.choices([*'AB=2*/()"|,;& ', "A=2", "B=1|2"], k=random.randint(1, 8)))
        for read in (read_structure, read_factor_list, lambda text: read_combinations(text, Names("AB"))):
            try:
                n_read += bool(read(text))
            except ValueError as error:
                assert type(error).__name__ in ("ValueError", "UnknownName") and str(error).endswith((".", "?"))
    assert n_read > 300
