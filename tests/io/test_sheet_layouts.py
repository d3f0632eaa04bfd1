"""A known experiment, written in random layouts, is read back exactly; a damaged one never crashes the reader."""

import csv
import io
import warnings
from itertools import product
from random import Random

import numpy as np
import openpyxl
import pytest

from blockfactorial._arguments.sheet_arguments import read_sheet

NAMES = ["Temp", "Time", "Stir rate", "pH", "Durée", "Load (kg)", "Feed", "Gas", "x7", "Std", "Type", "T"]
AMOUNTS = [("-1", "0", "1"), ("-", "0", "+"), ("150", "165", "180"), ("0.5", "1.25", "2"), ("5 g", "10 g", "15 g")]
LABELS = [("low", None, "high"), ("no", None, "yes"), ("Air", None, "Neon"), ("off", None, "on"), ("0", None, "1")]


def experiment(random):
    """Coded settings, block numbers and replicate numbers, with each factor's levels."""
    k = random.randint(3, 5)
    corners = np.array(list(product([-1, 1], repeat=k)))
    block_word = corners[:, :2].prod(axis=1) > 0
    if random.random() < 0.5:
        corners = np.c_[corners, corners.prod(axis=1)]
    levels = [random.choice(AMOUNTS + LABELS * (factor > 1)) for factor in range(corners.shape[1])]
    has_centre, n_blocks = random.random() < 0.4, random.choice([1, 2, 2])
    runs = []
    for replicate, block in product(range(random.choice([1, 1, 2, 3])), range(n_blocks)):
        runs += [(replicate, block, list(run)) for run in corners[block_word * (n_blocks - 1) == block]]
        for sign in (-1, 1)[: 2 * has_centre]:
            runs.append((replicate, block, [0 if middle else sign for _, middle, _ in levels]))
    random.shuffle(runs)
    return runs, levels, n_blocks


def table(random, runs, levels, n_blocks, results):
    names = random.sample(NAMES, len(levels))
    columns = {}
    if random.random() < 0.7:
        columns[random.choice(["Run", "RunOrder", "run.no", "#", "Obs", ""])] = range(1, len(runs) + 1)
    within = n_blocks > 1 and random.random() < 0.5
    if within:
        columns[random.choice(["Rep", "Replicate"])] = [replicate + 1 for replicate, _, _ in runs]
    if n_blocks > 1:
        label = random.choice(["{}", "B{}", "Block {}"])
        heading = random.choice(["Block", "Blocks", "blk", "Day", "Batch", "Lot", "Set"])
        columns[heading] = [label.format(1 + block + 2 * replicate * (not within)) for replicate, block, _ in runs]
    respell = random.choice([str, lambda cell: random.choice([str.upper, str.title, " {} ".format])(cell)])
    for factor, name in enumerate(names):
        columns[name] = [respell(levels[factor][run[factor] + 1]) for _, _, run in runs]
    response = random.choice(["Yield", "y", "Strength", "Mass (g)"])
    gap = random.choice(["", "NA", "*"])
    columns[response] = [gap if np.isnan(result) else str(result) for result in results]
    if random.random() < 0.3:
        columns["Seen by"] = [random.choice(["", "", "Ann", "Bo, twice"]) for _ in runs]
    return (
        names,
        response,
        [list(columns), *([str(cell) for cell in row] for row in zip(*columns.values(), strict=True))],
    )


def saved(random, rows, names):
    form = random.choice([",", ",", ";", "\t", " ", "xlsx"])
    if form == " ":
        rows = [[cell.strip() or "NA" for cell in row] for row in rows]
        rows[0] = ["Row" if cell in ("NA", "#") else cell for cell in rows[0]]
        return io.StringIO("".join("  ".join(cell.ljust(8) for cell in row) + "\n" for row in rows))
    if form == ";":
        rows[1:] = [[cell.replace(".", ",") for cell in row] for row in rows[1:]]
    if random.random() < 0.3:
        rows.insert(1, [random.choice(["°C", "min", "(mm)", "kg"]) if cell in names else "" for cell in rows[0]])
    if random.random() < 0.2:
        rows.insert(0, [f"Factor {names.index(cell) + 1}" if cell in names else "" for cell in rows[0]])
    rows[:0] = random.choice([[], [], [["Trial 7"], []], [["# made by hand"], ["# a", "b", "c"]], [["Seed:", "12"]]])
    rows += random.choice([[], [], [[], ["Checked by Ann"]]])
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([int(cell) if cell.isdigit() else cell or None for cell in row])
        book.save(content := io.BytesIO())
        return io.BytesIO(content.getvalue())
    csv.writer(text := io.StringIO(), delimiter=form, quoting=random.choice([0, 0, csv.QUOTE_ALL])).writerows(rows)
    return io.BytesIO(text.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16"])))


def random_sheet(seed):
    random = Random(seed)
    runs, levels, n_blocks = experiment(random)
    results = [np.nan if random.random() < 0.05 else round(random.gauss(50, 9), 2) for _ in runs]
    names, response, rows = table(random, runs, levels, n_blocks, results)
    return saved(random, rows, names), runs, n_blocks, names, {response: results}


def check_read_back(seed):
    file, runs, n_blocks, names, responses = random_sheet(seed)
    sheet = read_sheet(file)
    assert sheet.factors.names == tuple(names)
    assert sheet.settings.tolist() == [run for _, _, run in runs]
    assert sheet.centre.tolist() == [0 in run for _, _, run in runs]
    assert sheet.blocks.tolist() == [(2 * replicate + block) * (n_blocks - 1) for replicate, block, _ in runs]
    np.testing.assert_equal(sheet.responses, {name: np.array(values) for name, values in responses.items()})


def check_damaged(seed):
    random = Random(seed)
    runs, levels, n_blocks = experiment(random)
    _, _, rows = table(random, runs, levels, n_blocks, [random.randint(0, 3) for _ in runs])
    scraps = ["", "0", "1e999", "x", "-", "1,2", "NA", "#", "Block 1", "\x1b[2J", "Mean", "1e30", "ab", "WP", '"', "."]
    for _ in range(random.choice([1, 3, 30])):
        row, change = random.choice(rows), random.random()
        if change < 0.75 and row:
            row[random.randrange(len(row))] = random.choice(scraps)
        elif change < 0.85:
            del row[random.randrange(9) :]
        elif change < 0.95:
            column, scrap = random.randrange(6), random.choice(scraps)
            rows[1:] = [[*row[:column], scrap, *row[column + 1 :]] for row in rows[1:]]
        else:
            del rows[random.randint(2, 12) :]
    text = "\n".join(map(random.choice([",", "\t", "  "]).join, rows))
    factors = random.choice([None, None, rows[0][-4:-1]])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            sheet = read_sheet(
                io.StringIO(text), factors=factors, block=random.choice([None, None, "none", rows[0][1:2]])
            )
    except ValueError as error:
        assert str(error).startswith("the open file") and str(error).endswith((".", "?"))
        assert str(error).isprintable()
    else:
        assert np.isfinite(sheet.settings).all() and list(sheet.roles) == list(sheet.table)
        assert "".join([*sheet.warnings, *sheet.table]).isprintable()


@pytest.mark.parametrize("check", [check_read_back, check_damaged])
def test_random_sheets(check):
    for seed in range(80):
        check(seed)
