"""The default request at the size of each published array of strength 3 in tests/reference/arrays.csv.

python benchmarks/mixed_levels.py [--left-out]

Prints the least efficiency of a main effect, the estimable interactions and the time. With --left-out, each
request lacks its last factor. It uses only public names, so it also times an earlier release.
"""

import csv
import sys
import time
from math import comb
from pathlib import Path
from statistics import median

import blockfactorial as bf

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))
from least_squares import efficiencies, two_factor_model  # noqa: E402


def factors_of(levels):
    return {f"F{number}": tuple(range(int(count))) for number, count in enumerate(levels, 1)}


def main(n_left_out):
    for levels, runs in (("4 2 2 2 2 2 2 2", 32), ("3 2 2 2", 18)):  # loads the tables and the kernels
        bf.experiment(factors_of(levels.split()), runs=runs)
    seconds, n_orthogonal, n_whole = [], 0, 0
    for row in csv.DictReader((ROOT / "tests/reference/arrays.csv").open()):
        factors = factors_of(row["levels"].split()[: -n_left_out or None])
        started = time.perf_counter()
        try:
            plan = bf.experiment(factors, runs=int(row["runs"]))
        except bf.SearchIncomplete:
            plan = None
        seconds.append(time.perf_counter() - started)
        outcome = "not settled"
        if plan:
            found = efficiencies(plan.run_sheet(seed=0), two_factor_model(factors))
            least, n_pairs = min(found[name,] for name in factors), comb(len(factors), 2)
            n_orthogonal += least > 0.9999
            n_whole += least <= 0.9999 and len(plan.estimable) == n_pairs
            outcome = f"{least:4.0%}, {len(plan.estimable)} of {n_pairs}"
        print(f"{row['name']:18} {outcome:18} {seconds[-1] * 1e3:8.1f} ms", flush=True)
    print(f"Of {len(seconds)}, {n_orthogonal} have main effects at 100%, and {n_whole} more have every interaction.")
    print(f"Median {median(seconds) * 1e3:.1f} ms, worst {max(seconds) * 1e3:.0f} ms.")


if __name__ == "__main__":
    main(n_left_out=int("--left-out" in sys.argv))
