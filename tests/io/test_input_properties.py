"""Seeded properties of the readers: what is written is read back, and any other input is refused in words."""

import csv
import io
import warnings
from itertools import combinations
from random import Random

import openpyxl
import pandas as pd
import pytest

import blockfactorial as bf
from blockfactorial._arguments.factor_arguments import named_choices
from blockfactorial._cli.input_files import interactions_argument
from blockfactorial._model.names import Names
from blockfactorial._notation.generators import read_block_words, read_fraction, read_own_fraction
from blockfactorial._notation.interactions import read_interactions, read_terms

# Each factor's low, own centre and high level, and its unit. Lot is categorical.
POOL = {
    "Heat": (150, 160, 180, "°C"),
    "Stir rate": (800, 900, 1200, "rpm"),
    "Durée": (0.5, 1, 2.25, "min"),
    "Offset": (-10, -8, -5, "mm"),
    "Gain": (-1, 0.5, 1, ""),
    "Level": (1, 1.25, 2, "m"),
    "Salt, dry": ("5%", "6%", "10%", ""),
    "Flow (inlet)": ("2 m/s", "3 m/s", "8 m/s", ""),
    "温度": (0, 0.25, 1, "K"),
    "Catalyst": ("None", None, "Pt", ""),
    "Type": ("low", None, "high", ""),
    "Supplier": ("NA", None, "EU", ""),
    "Code": ("007", None, "012", ""),
    "Lot": (3, None, 4, ""),
}
HEADINGS = [
    {"name": "factor", "low": "low", "centre": "centre", "high": "high", "unit": "unit", "type": "type"},
    {"name": "Name", "low": "Low (-1)", "centre": "Center (0)", "high": "High (+1)", "unit": "Units", "type": "Role"},
    {"name": "Process parameters", "low": "-1", "centre": "0", "high": "1", "unit": "Unit", "type": "Factor type"},
    {"name": "VARIABLE", "low": "MIN", "centre": "MID", "high": "MAX", "unit": "UOM", "type": "KIND"},
    {
        "name": "Faktor",
        "low": "Untere Stufe",
        "centre": "Mitte",
        "high": "Obere Stufe",
        "unit": "Einheit",
        "type": "Typ",
    },
    {"name": "因素", "low": "低水平", "centre": "中心点", "high": "高水平", "unit": "单位", "type": "类型"},
]
OTHER_HEADINGS = {"letter": "Symbol", "count": "Number of levels", "note": "Notes", "joint": "Levels"}


def random_table(random, names, decimal_comma):
    """Rows of cells, and the columns that they have."""
    joint = random.random() < 0.2
    columns = ["name", "joint"] if joint else ["name", "low", "high"]
    columns += random.sample(
        ["unit", "type", "letter", "count", "note", *["centre"] * (not joint)], random.randint(0, 4)
    )
    if random.random() < 0.5:
        random.shuffle(columns)
    headings = random.choice(HEADINGS) | OTHER_HEADINGS

    def typed(level):
        return str(level).replace(".", ",") if decimal_comma else level

    rows = [[headings[column] for column in columns]]
    for letter, name in zip("ABCDEFGH", names, strict=False):
        low, centre, high, unit = POOL[name]
        cells = {
            "name": name,
            "low": typed(low),
            "centre": "" if centre is None else typed(centre),
            "high": typed(high),
            "joint": f"{typed(low)}{random.choice([' to ', ' / ', ' - '])}{typed(high)}",
            "unit": unit,
            "type": "Categorical" if centre is None else "Numeric",
            "letter": letter,
            "count": 2,
            "note": random.choice(["", "ask Ann", "see p. 4; not 5, 6"]),
        }
        rows.append([cells[column] for column in columns])
    if random.random() < 0.3:
        rows = [list(column) for column in zip(*rows, strict=True)]
    elif not joint and random.random() < 0.3:  # a header of two rows
        is_level = [column in ("low", "centre", "high") for column in columns]
        upper = [text if not level else "" for text, level in zip(rows[0], is_level, strict=True)]
        upper[is_level.index(True)] = "Levels"
        rows[:1] = [upper, [text if level else "" for text, level in zip(rows[0], is_level, strict=True)]]
    return rows, columns


def saved(random, rows, decimal_comma):
    """The rows as an open file or a DataFrame, with what people put round a table."""
    form = random.random()
    if form < 0.1:
        return pd.DataFrame(rows[1:], columns=rows[0], dtype=object)
    margin = [""] * random.choice([0, 0, 1])
    above = random.choice([[], [["Reactor study"]], [["# checked"], []]])
    rows = [margin + row for row in [*above, *rows, []]]
    if form < 0.15:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(stream := io.BytesIO())
        return io.BytesIO(stream.getvalue())
    text = io.StringIO()
    quoting = random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=random.choice(";\t" if decimal_comma else ",;\t|"), quoting=quoting).writerows(rows)
    return io.BytesIO(text.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16"])))


def test_known_factors_in_random_layouts():
    for seed in range(800):
        random = Random(seed)
        names = random.sample(list(POOL), random.randint(2, 8))
        decimal_comma = random.random() < 0.3
        rows, columns = random_table(random, names, decimal_comma)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            ((factors, finder),) = named_choices(saved(random, rows, decimal_comma))
        assert factors.names == tuple(names), (seed, rows)
        assert factors.levels == tuple((POOL[name][0], POOL[name][2]) for name in names), (seed, rows)
        for position, name in enumerate(names):
            if "type" in columns if name == "Lot" else "centre" in columns:
                assert factors.centre(position) == POOL[name][1], (seed, rows)
        if "letter" in columns:
            assert read_interactions("AB", finder) == ((0, 1),), (seed, rows)


def assert_names_a_cause(error):
    message = str(error)
    assert message.endswith((".", "?")) and message.isprintable() and len(message) < 600, message


CELLS = [
    *("factor", "Name", "low", "high", "Levels", "Values", "Type", "centre", "unit", "Symbol", "Coded", "Level 3"),
    *("-1", "0", "1", "2", "+", "-", "150", "1,5", "1.200", "000", "1-2", "5%", "1e999", "2 ± 1", "1 000", "[]"),
    *("A", "B", "Heat", "A: Heat", "a b", "Response", "text", "#", "#REF!", "\x1b[31m", "\u202e", '"', "²", "", "", ""),
]


def test_any_table_is_read_or_refused():
    random, outcomes = Random(1), []
    for _ in range(1500):
        width = random.randint(1, 5)
        rows = [random.choices(CELLS, k=width - (random.random() < 0.1)) for _ in range(random.randint(1, 5))]
        if random.random() < 0.5:
            rows[0] = random.sample(CELLS[:16], width)
        text = "\n".join(map(random.choice(",;\t ").join, rows))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                [(factors, _)] = named_choices(io.StringIO(text))
        except ValueError as error:
            assert str(error).startswith("the open file"), (text, error)
            assert_names_a_cause(error)
            outcomes.append("refused")
        else:
            assert all(name.isprintable() for name in factors.names), text
            outcomes.append("read")
    assert min(map(outcomes.count, ("read", "refused"))) > 60


def random_formula(random, depth):
    """A formula in full brackets, and its terms as sets, by the definitions of R's operators."""
    if depth == 0:
        name = random.choice("ABCDE")
        return name, {frozenset(name)}
    (left_text, left), (right_text, right) = (random_formula(random, random.randrange(depth)) for _ in range(2))
    products = {a | b for a in left for b in right}
    meanings = {
        "+": left | right,
        ":": products,
        "*": left | right | products,
        "/": left | {frozenset().union(*left, b) for b in right},
    }
    if left - right:
        meanings["-"] = left - right
    if len(left) > 1 and random.random() < 0.2:
        power = random.randint(2, 3)
        subsets = (subset for size in range(1, power + 1) for subset in combinations(left, size))
        return f"({left_text}^{power})", {frozenset().union(*subset) for subset in subsets}
    operator = random.choice(list(meanings))
    space = random.choice(["", " "])
    return f"({left_text}{space}{operator}{space}{right_text})", meanings[operator]


def test_formulas_mean_what_r_defines():
    random, names = Random(2), Names("ABCDE")
    for _ in range(1000):
        text, expected = random_formula(random, 4)
        terms = read_terms(f"y ~ {text}", names)
        assert {frozenset("ABCDE"[factor] for factor in term) for term in terms} == expected, text
        if max(map(len, expected)) > 2:
            with pytest.raises(ValueError, match="Only two-factor"):
                read_interactions(f"y ~ {text}", names)
        else:
            assert set(read_interactions(f"y ~ {text}", names)) == {term for term in terms if len(term) == 2}, text


def test_known_interactions_in_random_files(tmp_path):
    random, names = Random(3), list(POOL)
    for _ in range(300):
        pairs = random.sample(list(combinations(range(len(names)), 2)), random.randint(1, 6))
        rows = [random.sample([names[a], names[b]], 2) for a, b in pairs]
        header = random.choice([["Factor 1", "Factor 2"], ["from", "to"], []])
        if random.random() < 0.5:
            rows = [[random.choice([":", " x ", "*", " × "]).join(row)] for row in rows]
            header = header and [random.choice(["Interaction", "term", "Two-factor interactions"])]
        if header and random.random() < 0.5:
            header, rows = ["#", *header, "why"], [[1, *row, "ask Ann"] for row in rows]
        path = tmp_path / "pairs.csv"
        with path.open("w", encoding=random.choice(["utf-8", "utf-16"]), newline="") as file:
            csv.writer(file, delimiter=random.choice(",;\t")).writerows([["# wanted"], header, *rows])
        text = interactions_argument([str(path)], Names(names), None)
        assert read_interactions(text, Names(names)) == tuple(pairs), rows


PIECES = [
    *"ABCDEIabcx:*+,;()[]^2=-./|~'`\"01 7\n\t\x1b\u202e²",
    *("AB", "ABC", " ", " ", "all", "y ~", "block", "C(", "Error(", "%in%", "Stir rate", "B1=", "fracfact("),
]


@pytest.mark.parametrize("names", [Names("ABCDE"), Names(["Stir rate", "a-b", "C", "x~"], {"A": 0, "B": 1})])
def test_any_notation_is_read_or_refused(names):
    readers = [
        read_interactions,
        read_terms,
        read_fraction,
        read_block_words,
        lambda text, _: read_own_fraction(text, 5),
    ]
    random, n_read = Random(4), 0
    for _ in range(3000):
        text = "".join(random.choices(PIECES, k=random.randint(1, 7)))
        for reader in readers:
            try:
                reader(text, names)
                n_read += 1
            except ValueError as error:
                assert_names_a_cause(error)
    assert n_read > 200


def test_a_damaged_export_is_refused_or_unchanged_elsewhere(tmp_path):
    table = bf.templates(runs=16, n_factors=6).head(3)
    lines = bf.export_templates(table).splitlines()
    random, n_refused = Random(5), 0
    for _ in range(150):
        cells = lines[2].split(",")
        cells[random.randrange(len(cells))] = random.choice(CELLS)
        (tmp_path / "export.csv").write_text("\n".join([*lines[:2], ",".join(cells), *lines[3:]]), encoding="utf-8")
        try:
            back = bf.read_templates(tmp_path / "export.csv")
        except ValueError as error:
            assert "line 3" in str(error)
            assert_names_a_cause(error)
            n_refused += 1
        else:
            assert back.drop(index=1).values.tolist() == table.iloc[[0, 2]].values.tolist()
    assert n_refused > 75


def test_an_export_that_went_through_pandas_or_a_spreadsheet(tmp_path):
    table, path = bf.templates(runs=16, n_factors=6).head(3), tmp_path / "export.csv"
    edited = pd.read_csv(io.StringIO(bf.export_templates(table)), dtype={"runs": float})
    edited.to_csv(path)
    assert bf.read_templates(path).values.tolist() == table.values.tolist()
    edited.assign(aliased="01:02:00").to_csv(path)
    with pytest.raises(ValueError, match="line 2: '01:02:00' is not a value of aliased"):
        bf.read_templates(path)
