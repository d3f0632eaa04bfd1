"""Judge a run sheet from its numbers. Imports nothing from the product."""

import csv
from itertools import combinations
from pathlib import Path

import numpy as np


def reference(name):
    with (Path(__file__).parent / "reference" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def reference_requests():
    """Each reference row with the arguments of `design` that it stands for."""
    for row in reference("requests.csv"):
        names = [f"F{number + 1}" for number in range(int(row["n_factors"]))]
        pairs = [tuple(pair.split(":")) for pair in row["require"].split()]
        yield row, {"factors": names, "runs": int(row["runs"]), "block_size": int(row["block_size"]), "require": pairs}


def contrast(sheet, name):
    values = sheet[name].to_numpy()
    assert len(set(values)) == 2, f"{name} does not have two levels"
    return np.where(values == values[0], 1.0, -1.0)


def estimable(sheet, factors):
    """Pairs whose contrast sums to zero in every block and against every other effect. Asserts so of main effects."""
    effects = {(name,): contrast(sheet, name) for name in factors}
    effects |= {(a, b): effects[a,] * effects[b,] for a, b in combinations(factors, 2)}
    matrix, blocks = np.array(list(effects.values())), sheet["block"].to_numpy()
    assert sheet["block"].value_counts().nunique() == 1, "blocks differ in size"
    unbalanced = sum(abs(matrix[:, blocks == block].sum(axis=1)) for block in set(blocks))
    overlap = abs(matrix @ matrix.T).sum(axis=1) - len(sheet)
    clear = {effect for effect, flaw in zip(effects, unbalanced + overlap, strict=True) if flaw == 0}
    assert clear >= {(name,) for name in factors}, "a main effect is not estimable"
    return {frozenset(effect) for effect in clear if len(effect) == 2}


def word_counts(sheet, factors):
    """Numbers of sets of 4, 5 and 6 factors whose product is constant, from elementary symmetric polynomials."""
    sums = np.zeros((7, len(sheet)))
    sums[0] = 1
    for name in factors:
        sums[1:] += sums[:-1] * contrast(sheet, name)
    return [round(row.mean()) for row in sums[4:]]


def assert_sound(design, require=()):
    """The design's own sheet has its size and estimates exactly what it claims."""
    sheet = design.run_sheet(seed=1)
    found = estimable(sheet, design.factors)
    assert len(sheet) == len(sheet[list(design.factors)].drop_duplicates()) == design.runs
    assert set(sheet["block"].value_counts()) == {design.block_size}
    assert found == set(map(frozenset, design.estimable))
    assert found >= set(map(frozenset, [*require, *design.required]))
    return sheet
