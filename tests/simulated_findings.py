"""Simulated sheets, for checking the figures and the words that an analysis prints against the truth."""

import re
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from experiments import blocked, column, factorial, plackett_burman, with_centre_points

from blockfactorial._analysis.modelling import NamedModel
from blockfactorial._analysis.results import Wanted, analyse
from blockfactorial._arguments.sheet_arguments import read_sheet
from blockfactorial._report.analysis_findings import Framing, findings
from blockfactorial._report.analysis_tables import verdict_table
from blockfactorial.search.tables.terms import Term, model_terms

_L18 = """11111111 11222222 11333333 12112233 12223311 12331122 13121323 13232131 13313212
          21133221 21211332 21322113 22123132 22231213 22312321 23132312 23213123 23321231"""
L18 = pd.DataFrame([list(map(int, row)) for row in _L18.split()], columns=list("ABCDEFGH"))


class Figure(NamedTuple):
    name: str
    by_sheet: list  # the share in each sheet
    least: float = 0.0
    most: float = 1.0

    @property
    def share(self):
        return np.mean(self.by_sheet)

    @property
    def error(self):
        return np.std(self.by_sheet) / len(self.by_sheet) ** 0.5


def paley(prime):
    """The Plackett-Burman sheet of one more run."""
    squares = {number**2 % prime for number in range(prime)}
    first = [1 if place in squares else -1 for place in range(prime)]
    rows = [*(np.roll(first, shift) for shift in range(prime)), [-1] * prime]
    return pd.DataFrame(rows, columns=[f"F{place + 1}" for place in range(prime)])


def analyses(sheet, draw, count, terms=None, trials=None):
    """`draw` gives the results from a random generator."""
    random, factors = np.random.default_rng(0), [name for name in sheet if name != "block"]
    observed = read_sheet(sheet, factors=factors, block="block" if "block" in sheet else "none")
    observed = replace(observed, trials=trials and np.full(len(sheet), float(trials)))
    for _ in range(count):
        if np.ptp(response := np.asarray(draw(random), float)):
            yield analyse(replace(observed, responses={"y": response}), "y", Wanted(terms))


def said(results):
    return " ".join(findings(results, Framing()))


def limits_of_a(results):
    table = verdict_table(results, [Term.of(0)])
    return [float(table.rows[0][table.header.index(f"95% {end}")]) for end in ("low", "high")]


def logistic(sheet, trials, level, effect, count, terms=None):
    """Only A is real. Its effect is no round number, which rounded limits would cover too easily."""

    def draw(random):
        shifts = random.normal(0, 0.5, sheet.block.max() + 1)[sheet.block] if "block" in sheet else 0
        return random.binomial(trials, 1 / (1 + np.exp(-level - effect / 2 * sheet.A - shifts)))

    covered, false = [], []
    for results in analyses(sheet, draw, count, terms, trials):
        low, high = limits_of_a(results)
        covered.append(low <= effect <= high)
        false.append(len(set(results.active) - {"A"}) / (len(results._fitted.model.terms) - 1))
    return [Figure("limits cover", covered, least=0.93), Figure("inert terms named", false, most=0.065)]


def noise(sheet, count):
    found = analyses(sheet, lambda random: random.normal(size=len(sheet)), count)
    named = [sum(":" not in term for term in results.active) / sheet.shape[1] for results in found]
    return [Figure("main effects named", named, most=0.07)]


def interaction(sheet, least_active, count):
    """Effects of 6 standard deviations. An interaction of 4 contrasts in 18 runs often stays doubtful."""
    truth = 3 * (sheet.B + column(sheet, "BC"))
    found = list(analyses(sheet, lambda random: truth + random.normal(size=len(sheet)), count))
    active = [{"B", "B:C"} <= set(results.active) for results in found]
    named = ["B:C" in results.active or "B:C" in said(results) for results in found]
    return [Figure("B and B:C active unasked", active, least_active), Figure("B:C named at all", named, least=0.9)]


def shared_contrasts(count):
    """In a third of a 3^4, A:B and C:D share two contrasts, and the real interaction lies in those."""
    sheet = pd.DataFrame(
        [(a, b, c, -(a + b + c) % 3) for a, b, c in product(range(3), repeat=3)] * 2, columns=[*"ABCD"]
    )
    truth = 2 * (sheet.A + sheet.C) + 3 * ((sheet.A + sheet.B) % 3 == 0)
    found = analyses(sheet, lambda random: truth + random.normal(size=len(sheet)), count, NamedModel.AUTO)
    pattern = "A:B[^.]* in place of C:D|C:D[^.]* in place of A:B"
    return [Figure("both are named", [bool(re.search(pattern, said(results))) for results in found], least=0.9)]


def lost_term(count):
    """A:B is real and lost to blocks, but the centre points carry it into the error."""
    sheet = with_centre_points(blocked(factorial("ABCDE", F="ABCDE"), "AB ACD"), 2)
    truth = 4 * sheet.A + 2 * sheet.B + 2 * sheet.C + 3 * column(sheet, "AB")
    found = list(analyses(sheet, lambda random: truth + random.normal(size=len(sheet)), count, NamedModel.AUTO))
    failing = [any(results._fitted.test(term).p >= 0.05 for term in results._chosen.active) for results in found]
    inflated = [results.sigma > 1.3 for results in found]
    return [Figure("a starred term fails its test", failing, most=0), Figure("sigma is over 1.3", inflated, most=0.05)]


def overruled(count):
    sheet, named = factorial("ABCD").iloc[1:], []
    for results in analyses(sheet, lambda random: sheet.A + random.normal(size=len(sheet)), count):
        for row in results._effects:
            if (row.p < 0.05) != (row.term in results.active):
                named.append(bool(re.search(rf"{row.term}\b[^.]* (in doubt|by Lenth)", said(results))))
    return [Figure("overruled terms named", named, least=1)]


def tight_tolerance(count):
    sheet = pd.DataFrame(list(product("pqr", (-1, 1))) * 4, columns=["A", "B"])
    truth, close = 250 + 0.05 * (sheet.A == "q"), []
    for results in analyses(sheet, lambda random: truth + random.normal(0, 0.02, len(sheet)), count):
        for level, mean in re.findall(r"([pqr]) \(([\d.]+)\)", said(results)):
            close.append(abs(float(mean) - results._values[level == sheet.A].mean()) <= 0.001)
    return [Figure("means are printed to 0.001", close, least=1)]


def trends(count):
    sheet = pd.DataFrame({"A": [0, 20, 40, 60, 80] * 4})
    curves = {
        "a line": (sheet.A / 10, "rises with A, by"),
        "a plateau": (np.minimum(sheet.A, 40) / 5, "levels off from 40"),
        "a peak": (-(((sheet.A - 45) / 15) ** 2), r"peaks near A = 4\d"),
    }
    figures = []
    for name, (truth, words) in curves.items():
        found = analyses(sheet, lambda random, truth=truth: truth + random.normal(size=len(sheet)), count)
        figures.append(Figure(f"{name} is called so", [bool(re.search(words, said(own))) for own in found], least=0.85))
    return figures


CHECKS = {
    "logistic, rare successes": partial(logistic, factorial("ABC"), 20, -2.2, 4.47, terms=model_terms(3)[:3]),
    "logistic, 50 trials": partial(logistic, factorial("ABCD"), 50, -1, 1.234),
    "0 and 1, no blocks": partial(logistic, factorial("ABCD", 3), 1, 0, 1.47),
    "0 and 1, 3 blocks of 16": partial(logistic, blocked(factorial("ABCD"), "", "", ""), 1, 0, 1.47),
    "0 and 1, 8 blocks of 8": partial(logistic, blocked(factorial("ABC"), *[""] * 8), 1, 0, 1.97),
    "0 and 1, 16 blocks of 4": partial(logistic, blocked(factorial("ABC"), *["ABC"] * 8), 1, 0, 0.97),
    "auto, a lost term": lost_term,
    "auto, shared contrasts": shared_contrasts,
    "tangled noise, 7 factors in 12 runs": partial(noise, plackett_burman("ABCDEFG")),
    "tangled noise, 11 factors in 12 runs": partial(noise, paley(11)),
    "tangled noise, 19 factors in 20 runs": partial(noise, paley(19)),
    "tangled noise, 23 factors in 24 runs": partial(noise, paley(23)),
    "tangled noise, L18": partial(noise, L18),
    "tangled, 7 factors in 12 runs": partial(interaction, plackett_burman("ABCDEFG"), 0.9),
    "tangled, L18": partial(interaction, L18 - L18.mean(), 0.75),
    "Lenth's method": overruled,
    "rounding": tight_tolerance,
    "trends": trends,
}
