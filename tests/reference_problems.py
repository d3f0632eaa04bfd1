"""Problems for the search of tables: the rows of reference/any_size.csv and reference/strata.csv, and tiny ones."""

import csv
import re
from dataclasses import replace
from math import comb, prod
from pathlib import Path

import numpy as np
from plain_tables import labels_of, mains, pairs

from blockfactorial.search.tables.block_removal import Stratum
from blockfactorial.search.tables.problem import TableProblem


def reference_rows(name):
    with (Path(__file__).parent / "reference" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def any_size_problem(row):
    levels, runs = tuple(_numbers(row["levels"])), int(row["runs"])
    if row["crossed"]:
        units = tuple(map(Stratum.unnamed, _crossed(runs, _numbers(row["crossed"]))))
    else:
        units = (Stratum.unnamed(labels_of(_numbers(row["block_sizes"]))),)
    return TableProblem(levels, runs, _terms(len(levels), row["require"]), units)


def strata_problem(row):
    n_factors, counts = int(row["n_factors"]), _numbers(row["blocks"])
    runs = prod(counts) * int(row["block_size"])
    held = [_factors(part) for part in row["hard_to_change"].split(";")]
    if "*" in row["blocks"]:
        units = tuple(map(Stratum.unnamed, _crossed(runs, counts), held))
    else:
        depths = range(1, len(counts) + 1)
        units = tuple(
            Stratum.unnamed(np.arange(runs) * prod(counts[:depth]) // runs, sum(held[:depth], ())) for depth in depths
        )
    return TableProblem((2,) * n_factors, runs, _terms(n_factors, row["require"]), units)


def tiny_problem(seed):
    random = np.random.default_rng(seed)
    levels = [(2,), (3,), (4,), (2, 2), (2, 2), (2, 3), (2, 2, 2), (2, 2, 2), (3, 3), (2, 4)][seed % 10]
    while True:
        runs = int(random.integers(3, 13))
        terms = mains(len(levels)) + tuple(pair for pair in pairs(len(levels)) if random.random() < 0.5)
        rows = np.arange(runs) % random.integers(2, 4)
        columns = np.arange(runs) // (rows.max() + 1)
        uneven = np.unique(random.integers(3, size=runs), return_inverse=True)[1]
        last = (len(levels) - 1,)
        units = [
            (),
            (Stratum.unnamed(uneven),),
            (Stratum.unnamed(rows),),
            (Stratum.unnamed(rows), Stratum.unnamed(columns)),
            (Stratum.unnamed(rows), Stratum.unnamed(uneven)),
            (Stratum.unnamed(uneven, (0,)),),
            (Stratum.unnamed(columns, (0,)),),
            (Stratum.unnamed(columns // 2), Stratum.unnamed(columns, (0,))),
            (Stratum.unnamed(rows, (0,)), Stratum.unnamed(columns, last)),
            (Stratum.unnamed(columns // 2, (0,)), Stratum.unnamed(columns, (0, *last))),
        ][random.integers(10)]
        problem = TableProblem(levels, runs, terms, units, variance_ratio=float(random.choice([0.3, 1, 4])))
        if random.random() < 0.25:
            problem = replace(problem, excluded=(tuple((factor, 0) for factor in range(len(levels))),))
        if random.random() < 0.3 and not problem.random_units:
            n_done = int(random.integers(1, runs))
            apart = (Stratum.unnamed(labels_of([n_done, runs - n_done])),)
            done = random.integers(levels, size=(n_done, len(levels)))
            problem = replace(problem, done=done, units=apart if random.random() < 0.5 else units)
        cells = np.array([np.zeros(runs)] + [units.labels for units in problem.units]).T[problem.n_done :]
        sizes = np.unique(cells, axis=0, return_counts=True)[1].tolist()
        if prod(comb(prod(levels) + size - 1, size) for size in sizes) <= (70_000 if problem.random_units else 8000):
            return problem


def _numbers(text):
    return [int(number) for number in re.findall(r"\d+", text)]


def _factors(text):
    return tuple(number - 1 for number in _numbers(text))


def _terms(n_factors, require):
    return mains(n_factors) + (pairs(n_factors) if require == "all" else tuple(map(_factors, require.split())))


def _crossed(runs, counts):
    return np.divmod(np.arange(runs) * prod(counts) // runs, counts[1])
