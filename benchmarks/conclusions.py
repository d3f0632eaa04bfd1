"""How often `analyze` names the real and the inert terms of simulated experiments, and whether its figures hold.

python benchmarks/conclusions.py [SHEETS [PART OF A NAME]]
"""

import sys
import time
from pathlib import Path

import numpy as np

import blockfactorial as bf

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from experiments import column, factorial
from simulated_conclusions import SCREENING, STRUCTURES, simulate
from simulated_findings import CHECKS

MOST_FALSE = 0.07


def seconds_for_64_runs():
    """With the summary, and after the imports."""
    sheet = factorial("ABCDEF", G="ABCD", H="ABEF")
    sheet["y"] = 50 + 2 * sheet.A + column(sheet, "AB") + np.random.default_rng(0).normal(size=len(sheet))
    bf.analyze(factorial("ABC", 2).assign(y=sheet.y[:16]), "y").to_json()
    times = {}
    for terms in (None, "auto", "saturated"):
        start = time.process_time()
        bf.analyze(sheet, "y", terms=terms).summary(full=True)
        times[terms or "default"] = time.process_time() - start
    return times


def main(count="1000", part=""):
    missed = False
    print(f"{'experiment':42}{'all found':>10}{'target':>8}  inert terms named, by stratum")
    for name, scenario in (SCREENING | STRUCTURES).items():
        if part in name:
            found, false = simulate(scenario, int(count))
            missed |= found < scenario.least_found or max(false) > MOST_FALSE
            power = f"{found:10.1%}{scenario.least_found:8.0%}" if scenario.effects else " " * 18
            print(f"{name:42}{power}  {', '.join(f'{share:.1%}' for share in false)}", flush=True)
    print(f"\n{'what is printed':72}{'share':>7}{'error':>7}  target")
    for name, check in CHECKS.items():
        if part in name:
            for figure in check(int(count)):
                missed |= not figure.least <= figure.share <= figure.most
                target = f"at least {figure.least:.1%}" if figure.least else f"at most {figure.most:.1%}"
                print(f"{f'{name}: {figure.name}':72}{figure.share:7.1%}{figure.error:7.1%}  {target}", flush=True)
    print("64 runs: " + ", ".join(f"{terms} {seconds:.2f} s" for terms, seconds in seconds_for_64_runs().items()))
    return missed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
