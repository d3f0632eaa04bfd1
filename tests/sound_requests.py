"""The rows of reference/sound.csv: how to ask for each, and how good its plan is, from the run sheet alone."""

from statistics import harmonic_mean
from typing import NamedTuple

import least_squares as slow


def arguments_of(row):
    factors = {f"F{number}": list(range(int(count))) for number, count in enumerate(row["levels"].split(), 1)}
    sizes = {key: int(row[key]) for key in ("block_size", "runs") if row[key]}
    return {"factors": factors, "require": row["require"], **sizes}


class Verdict(NamedTuple):
    least: float  # efficiency, of the terms asked for
    precision: float
    is_whole: bool  # whether all two-factor interactions are estimable
    is_met: bool


def verdict(row, plan):
    sheet, model = plan.run_sheet(1), slow.two_factor_model(plan.factors)
    found = slow.efficiencies(sheet, model)
    asked = [*((name,) for name in plan.factors), *(tuple(term.split(":")) for term in row["require"].split())]
    efficiencies = [found.get(term, 0) for term in asked]
    least, precision, is_whole = min(efficiencies), harmonic_mean(efficiencies), len(found) == len(model)
    if row["runs"]:
        is_met = precision >= (2 / 3 if is_whole else 0.97) * float(row["mean_efficiency"])
    else:
        # A block of odd size cannot balance two levels.
        size = int(row["block_size"] or 2)
        allowed = 1 - size % 2 / size**2
        is_met = least >= 0.8 * allowed - 1e-9 and 3 * len(sheet) <= 4 * int(row["sound_runs"])
    return Verdict(least, precision, is_whole, is_met)
